-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS tallyhook_store.actions (
    event_key String,
    acted_at DateTime64(6, 'UTC'),
    actor String,
    role LowCardinality(String),
    action LowCardinality(String),
    subject String,
    detail String
) ENGINE = ReplacingMergeTree
ORDER BY event_key
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

CREATE OR REPLACE VIEW tallyhook.actions (
    acted_at DateTime64(3, 'UTC') COMMENT 'When the change was made.',
    actor String COMMENT 'The address of the person, or the name of the token. console-token is TALLYHOOK_CONSOLE_TOKEN, local is a console without sign-in, and sftp is the fetch of statements.',
    role LowCardinality(String) COMMENT 'The actor''s role at that time: finance or administrator.',
    action LowCardinality(String) COMMENT 'What was done, such as statement.import or refund.settle.',
    subject String COMMENT 'The id of what changed, such as a statement, an order, a month or a refund. Empty if many things did.',
    detail String COMMENT 'More about the change, in words.',
    event_key String COMMENT 'The identity of the action.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT toDateTime64(acted_at, 3, 'UTC') AS acted_at, actor, role, action, subject, detail, event_key FROM tallyhook_store.actions FINAL
) COMMENT 'One row for each change that was made through the console.';
