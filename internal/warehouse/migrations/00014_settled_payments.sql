-- The settled copy of the payments. 00008_orders.sql explains the parts.

-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS tallyhook_store.changed_payments (
    keys Array(String),
    id UInt64 DEFAULT rand64(),
    noted_at DateTime64(6, 'UTC') DEFAULT now64(6),
    settled_at DateTime('UTC')
) ENGINE = ReplacingMergeTree(settled_at)
ORDER BY (noted_at, id)
TTL settled_at + INTERVAL 1 HOUR DELETE WHERE settled_at != 0
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1,
    index_granularity = 32, merge_with_ttl_timeout = 600;

CREATE MATERIALIZED VIEW IF NOT EXISTS tallyhook_store.note_payments TO tallyhook_store.changed_payments AS
SELECT groupUniqArray(transaction_id) AS keys FROM tallyhook_store.payments GROUP BY intDiv(rowNumberInAllBlocks(), 50000);

CREATE OR REPLACE VIEW tallyhook_store.open_payment_notes AS
SELECT groupArray(id) AS ids FROM tallyhook_store.changed_payments FINAL WHERE settled_at = 0;

CREATE OR REPLACE VIEW tallyhook_store.noted_payments AS
SELECT arrayJoin(keys) AS key FROM tallyhook_store.changed_payments WHERE has((SELECT ids FROM tallyhook_store.open_payment_notes), id);

CREATE OR REPLACE VIEW tallyhook_store.fresh_payments AS
SELECT occurred_at AS time, transaction_id AS key, toUInt64(1) AS part, * EXCEPT (occurred_at, transaction_id)
FROM tallyhook_store.payment_states
WHERE transaction_id IN (SELECT key FROM tallyhook_store.noted_payments);

CREATE TABLE IF NOT EXISTS tallyhook_store.settled_payments (
    time DateTime64(3, 'UTC'),
    key String,
    part UInt64,
    status LowCardinality(String),
    amount Nullable(Decimal(18, 5)),
    amount_minor Nullable(Int64),
    currency LowCardinality(String),
    customer_email String,
    stripe_payment_id String,
    metadata String,
    completed_at Nullable(DateTime64(3, 'UTC')),
    verified Bool,
    problem String,
    verification LowCardinality(String),
    fetched_at Nullable(DateTime64(3, 'UTC')),
    version UInt64,
    is_deleted Bool,
    INDEX by_id key TYPE bloom_filter(0.001) GRANULARITY 1,
    INDEX by_completion completed_at TYPE minmax GRANULARITY 1
) ENGINE = ReplacingMergeTree(version)
ORDER BY (time, key, part)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

CREATE OR REPLACE VIEW tallyhook_store.kept_payments AS
SELECT * EXCEPT (version, is_deleted) FROM tallyhook_store.settled_payments FINAL WHERE NOT is_deleted;

CREATE OR REPLACE VIEW tallyhook_store.mixed_payments DEFINER = CURRENT_USER SQL SECURITY DEFINER AS
SELECT * FROM tallyhook_store.kept_payments WHERE key NOT IN (SELECT key FROM tallyhook_store.noted_payments)
UNION ALL
SELECT * FROM tallyhook_store.fresh_payments WHERE notEmpty((SELECT ids FROM tallyhook_store.open_payment_notes));

CREATE OR REPLACE VIEW tallyhook_store.current_payments AS
SELECT * FROM merge('tallyhook_store', if(empty((SELECT ids FROM tallyhook_store.open_payment_notes)), '^kept_payments$', '^mixed_payments$'));

CREATE OR REPLACE VIEW tallyhook_store.notes_of_all_payments AS
SELECT groupArray(key) AS keys, now64(6) + toIntervalMicrosecond(batch) AS noted_at
FROM (
    SELECT key, intDiv(row_number() OVER (ORDER BY key), 50000) AS batch
    FROM (
        SELECT transaction_id AS key FROM tallyhook_store.payments
        UNION DISTINCT SELECT key FROM tallyhook_store.settled_payments)
)
GROUP BY batch;

INSERT INTO tallyhook_store.changed_payments (keys, noted_at) SELECT * FROM tallyhook_store.notes_of_all_payments SETTINGS max_execution_time = 0;

CREATE OR REPLACE VIEW tallyhook.payments (
    transaction_id String COMMENT 'UltraPay''s id of the payment.',
    status LowCardinality(String) COMMENT 'Such as succeeded, failed, expired, refunded, partially_refunded, disputed, dispute_won or dispute_lost.',
    amount Nullable(Decimal(18, 5)) COMMENT 'The amount of the payment in major units, whatever its status. UltraPay does not report the size of a partial refund.',
    amount_minor Nullable(Int64) COMMENT 'UltraPay''s own integer, before scaling.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    customer_email String COMMENT 'If the merchant gave one.',
    stripe_payment_id String COMMENT 'The Stripe payment intent.',
    metadata String COMMENT 'The merchant''s own JSON text.',
    completed_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When the payment was made. NULL if it never was.',
    occurred_at DateTime64(3, 'UTC') COMMENT 'The earliest time known of the payment. Unlike completed_at, every payment has one.',
    verified Bool COMMENT 'True when UltraPay''s API confirmed the status and the amount, and contradicts no webhook.',
    problem String COMMENT 'Which values could not be read, how the API contradicts a webhook, or that the API does not know the payment.',
    verification LowCardinality(String) COMMENT 'confirmed, unchecked, contradicted, or not_found if the API does not know the payment. Leave not_found out when you add up amounts.',
    fetched_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When the API was asked for its latest stored answer, if that is known. A poll that finds no change is not stored.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        key AS transaction_id, status, amount, amount_minor, currency, customer_email, stripe_payment_id, metadata,
        completed_at, time AS occurred_at, verified, problem, verification, fetched_at
    FROM tallyhook_store.current_payments
) COMMENT 'One row for each UltraPay payment, in its present state.';
