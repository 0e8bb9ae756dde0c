-- A released migration is never edited. ClickHouse has no transactions over
-- DDL, so every statement must be safe to run again after an interruption.
--
-- Each table is a ReplacingMergeTree keyed on values that never change, and
-- `version` says which of two rows with one key counts. Of equal versions the
-- later insert counts, which is how a replay corrects a row.

-- +goose NO TRANSACTION
-- +goose Up

-- The furthest state counts, then the copy that came first, then its latest attempt.
CREATE TABLE IF NOT EXISTS tallyhook_store.deliveries (
    source LowCardinality(String),
    event_key String,
    event_type LowCardinality(String),
    subject_id String,
    environment LowCardinality(String),
    received_at DateTime64(6, 'UTC'),
    updated_at DateTime64(6, 'UTC'),
    state Enum8('pending' = 1, 'dead' = 2, 'ignored' = 3, 'stored' = 4),
    reason String,
    attempts UInt32,
    row_key UInt128 MATERIALIZED reinterpretAsUInt128(sipHash128(event_key)),
    version UInt128 MATERIALIZED bitShiftLeft(toUInt128(toInt8(state)), 112)
        + bitShiftLeft(toUInt128(0xFFFFFFFFFFFFFF - toUnixTimestamp64Micro(received_at)), 56)
        + toUInt128(toUnixTimestamp64Micro(updated_at))
) ENGINE = ReplacingMergeTree(version)
ORDER BY (source, row_key)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- One row for each copy of a body and each answer fetched for it. Without an
-- answer, fetched_at is zero. The partition follows from the key, so copies meet.
-- It is large and rarely read, so its parts are merged many at a time.
CREATE TABLE IF NOT EXISTS tallyhook_store.payloads (
    received_at DateTime64(6, 'UTC'),
    source LowCardinality(String),
    event_key String,
    fetched_at DateTime64(6, 'UTC'),
    body String,
    resource String
) ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMM(received_at)
ORDER BY (received_at, source, event_key, fetched_at)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1,
    index_granularity = 1024, merge_max_block_size = 1024, merge_selector_base = 20;

-- The latest fetch counts. FINAL compares a 128-bit hash much faster than the ids.
CREATE TABLE IF NOT EXISTS tallyhook_store.receipts (
    environment LowCardinality(String),
    order_id String,
    organization_id LowCardinality(String),
    organization_name LowCardinality(String),
    order_type LowCardinality(String),
    status LowCardinality(String),
    product_name LowCardinality(String),
    program_name LowCardinality(String),
    employee_id String,
    email String,
    city LowCardinality(String),
    country LowCardinality(String),
    store_name String,
    requested_at Nullable(DateTime64(3, 'UTC')),
    amount Nullable(Decimal(18, 5)),
    currency LowCardinality(String),
    partner_data String,
    problem String,
    fetched_at DateTime64(6, 'UTC'),
    row_key UInt128 MATERIALIZED reinterpretAsUInt128(sipHash128(environment, order_id))
) ENGINE = ReplacingMergeTree(fetched_at)
ORDER BY row_key
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- The first fetch that had an amount counts, so a late copy of a webhook does not rewrite history.
CREATE TABLE IF NOT EXISTS tallyhook_store.receipt_events (
    event_key String,
    environment LowCardinality(String),
    order_id String,
    organization_id LowCardinality(String),
    transaction_id String,
    status LowCardinality(String),
    occurred_at DateTime64(3, 'UTC'),
    amount Nullable(Decimal(18, 5)),
    currency LowCardinality(String),
    partner_data String,
    fetched_at DateTime64(6, 'UTC'),
    row_key UInt128 MATERIALIZED reinterpretAsUInt128(sipHash128(event_key)),
    order_key UInt128 MATERIALIZED reinterpretAsUInt128(sipHash128(environment, order_id)),
    version UInt64 MATERIALIZED bitShiftLeft(toUInt64(amount IS NOT NULL), 56)
        + toUInt64(0xFFFFFFFFFFFFFF - toUnixTimestamp64Micro(fetched_at))
) ENGINE = ReplacingMergeTree(version)
ORDER BY row_key
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- The copy that came first counts. A distribution is one row, so it lands whole or not at all.
CREATE TABLE IF NOT EXISTS tallyhook_store.voucher_events (
    event_key String,
    environment LowCardinality(String),
    event_type LowCardinality(String),
    program_id String,
    organization_id LowCardinality(String),
    campaign_organization_id LowCardinality(String),
    code_uuid String,
    usage_amount Nullable(Decimal(18, 5)),
    currency LowCardinality(String),
    claim_count Nullable(Int64),
    trip_count Nullable(Int64),
    is_disabled Nullable(Bool),
    occurred_at DateTime64(3, 'UTC'),
    recipient_codes Array(String),
    recipient_names Array(String),
    recipient_emails Array(String),
    recipient_successes Array(Nullable(Bool)),
    problem String,
    received_at DateTime64(6, 'UTC'),
    version UInt64 MATERIALIZED toUInt64(0xFFFFFFFFFFFFFF - toUnixTimestamp64Micro(received_at))
) ENGINE = ReplacingMergeTree(version)
ORDER BY event_key
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- The latest fetch counts.
CREATE TABLE IF NOT EXISTS tallyhook_store.voucher_programs (
    environment LowCardinality(String),
    program_id String,
    organization_id LowCardinality(String),
    name String,
    description String,
    status LowCardinality(String),
    is_disabled Bool,
    voucher_type LowCardinality(String),
    code_scheme LowCardinality(String),
    created_at Nullable(DateTime64(3, 'UTC')),
    starts_at Nullable(DateTime64(3, 'UTC')),
    ends_at Nullable(DateTime64(3, 'UTC')),
    timezone LowCardinality(String),
    usage_amount Nullable(Decimal(18, 5)),
    exposure Nullable(Decimal(18, 5)),
    currency LowCardinality(String),
    claim_count Nullable(Int64),
    trip_count Nullable(Int64),
    value_per_trip_max_amount Nullable(Decimal(18, 5)),
    value_per_trip_deductible Nullable(Decimal(18, 5)),
    value_per_trip_percentage Nullable(Int64),
    value_per_period_max_trips Nullable(Int64),
    value_per_period_max_credit Nullable(Decimal(18, 5)),
    value_recurrence_period LowCardinality(String),
    problem String,
    fetched_at DateTime64(6, 'UTC')
) ENGINE = ReplacingMergeTree(fetched_at)
ORDER BY (environment, program_id)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- A row is a webhook, or, with an empty event, a status that the API showed.
-- The best verification counts, then the copy that was sent first.
CREATE TABLE IF NOT EXISTS tallyhook_store.payments (
    transaction_id String,
    event_key String,
    event LowCardinality(String),
    status LowCardinality(String),
    stage UInt8,
    amount Nullable(Decimal(18, 5)),
    amount_minor Nullable(Int64),
    currency LowCardinality(String),
    customer_email String,
    stripe_payment_id String,
    metadata String,
    completed_at Nullable(DateTime64(3, 'UTC')),
    occurred_at DateTime64(3, 'UTC'),
    verification Enum8('unchecked' = 1, 'contradicted' = 2, 'confirmed' = 3),
    problem String,
    version UInt64 MATERIALIZED bitShiftLeft(toUInt64(toInt8(verification)), 56)
        + toUInt64(0xFFFFFFFFFFFFFF - toUnixTimestamp64Milli(occurred_at))
) ENGINE = ReplacingMergeTree(version)
ORDER BY (transaction_id, event_key)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
