-- +goose NO TRANSACTION
-- +goose Up

-- The furthest status counts, then the latest state of the ledger.
CREATE TABLE IF NOT EXISTS tallyhook_store.refunds (
    refund_id String,
    merchant_reference String,
    original_transaction_id String,
    original_merchant_reference String,
    amount Decimal(18, 5),
    currency LowCardinality(String),
    description String,
    environment LowCardinality(String),
    requested_at DateTime64(3, 'UTC'),
    status Enum8('pending' = 1, 'succeeded' = 2, 'failed' = 3),
    failed_reason String,
    settled_at Nullable(DateTime64(3, 'UTC')),
    updated_at DateTime64(6, 'UTC'),
    version UInt64 MATERIALIZED bitShiftLeft(toUInt64(toInt8(status)), 56) + toUInt64(toUnixTimestamp64Micro(updated_at))
) ENGINE = ReplacingMergeTree(version)
ORDER BY refund_id
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- Nearly every callback is delivered, but one that has no delivery yet must
-- show as pending, so the join cannot leave the delivered ones out.
CREATE OR REPLACE VIEW tallyhook.refunds (
    refund_id String COMMENT 'Uber''s id of the refund. Joins to event_key of deliveries, source refund.',
    merchant_reference String COMMENT 'Tallyhook''s id of the refund, which Uber was given.',
    original_transaction_id String COMMENT 'Uber''s id of the payment.',
    original_merchant_reference String COMMENT 'Your id of the payment.',
    amount Decimal(18, 5) COMMENT 'In major units, whatever the status. Leave out failed refunds when you add these up.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    status LowCardinality(String) COMMENT 'pending, succeeded or failed.',
    description String COMMENT 'Uber''s text, if it gave one.',
    failed_reason String COMMENT 'The reason given when the refund was settled as failed.',
    requested_at DateTime64(3, 'UTC') COMMENT 'When Uber''s request arrived.',
    settled_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When the refund got its present status. NULL while it is pending.',
    callback_state LowCardinality(String) COMMENT 'Whether Uber was told the present status: none (nothing to tell yet), pending, delivered or dead (refused, or given up).',
    callback_problem String COMMENT 'Why the callback is pending or dead, or only taken as delivered.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        refund_id, merchant_reference, original_transaction_id, original_merchant_reference, amount, currency,
        CAST(refund.status, 'LowCardinality(String)') AS status, description, failed_reason, requested_at, settled_at,
        toLowCardinality(multiIf(
            refund.status = 'pending', 'none',
            callback.state = 'stored', 'delivered',
            callback.state = 'dead', 'dead',
            'pending'
        )) AS callback_state,
        ifNull(callback.reason, '') AS callback_problem, environment
    FROM (
        SELECT *, concat(refund_id, ':', toString(status)) AS callback_key FROM tallyhook_store.refunds FINAL
    ) AS refund
    LEFT JOIN (
        SELECT event_key, state, reason FROM tallyhook_store.deliveries FINAL WHERE source = 'refund_callback'
    ) AS callback ON callback.event_key = refund.callback_key
) COMMENT 'One row for each Uber Pay refund that was accepted.';
