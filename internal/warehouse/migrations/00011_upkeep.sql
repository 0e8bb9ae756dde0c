-- +goose NO TRANSACTION
-- +goose Up

-- Parts that exist already are compressed anew when they are next merged.
ALTER TABLE tallyhook_store.payloads
    MODIFY COLUMN received_at CODEC(Delta, ZSTD(1)),
    MODIFY COLUMN fetched_at CODEC(Delta, ZSTD(1)),
    MODIFY COLUMN event_key CODEC(ZSTD(1)),
    MODIFY COLUMN body CODEC(ZSTD(1)),
    MODIFY COLUMN resource CODEC(ZSTD(1));

-- Payloads that arrived before the latest expired_before may have been deleted on purpose.
CREATE TABLE IF NOT EXISTS tallyhook_store.payload_expiries (
    expired_before DateTime64(6, 'UTC')
) ENGINE = ReplacingMergeTree
ORDER BY expired_before
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- Rows whose payloads are lost, and which audit no longer reports. key_hash is sipHash64 of the row's sorting key.
CREATE TABLE IF NOT EXISTS tallyhook_store.accepted_losses (
    table_name LowCardinality(String),
    key_hash UInt64,
    accepted_at DateTime64(6, 'UTC')
) ENGINE = ReplacingMergeTree
ORDER BY (table_name, key_hash)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- A copy of the amounts that are registered in the refund ledger, from which a lost ledger is rebuilt.
CREATE TABLE IF NOT EXISTS tallyhook_store.registered_payments (
    reference String,
    amount Decimal(18, 5),
    currency LowCardinality(String),
    copied_at DateTime64(6, 'UTC')
) ENGINE = ReplacingMergeTree(copied_at)
ORDER BY reference
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- A copy of the bucket ERASED, so that the loss of NATS does not undo an erasure. An entry holds only salted hashes.
CREATE TABLE IF NOT EXISTS tallyhook_store.erasures (
    id String,
    entry String
) ENGINE = ReplacingMergeTree
ORDER BY id
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
