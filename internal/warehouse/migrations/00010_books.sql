-- +goose NO TRANSACTION
-- +goose Up

-- Which books these are, and how far NATS had got. Only the row with the highest checkpoint counts.
CREATE TABLE IF NOT EXISTS tallyhook_store.books
(
    checkpoint UInt64,
    books_id String,
    -- The last sequence number of each stream that holds a ledger.
    ledgers Map(String, UInt64),
    written_at DateTime64(3, 'UTC') DEFAULT now64(3)
)
ENGINE = ReplacingMergeTree(checkpoint)
ORDER BY books_id
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
