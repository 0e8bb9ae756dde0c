-- Ids that differ only in letter case name one order. Keys ignore the case of any id,
-- and a UUID is stored in lower case, so that the views can be joined on it.

-- +goose NO TRANSACTION
-- +goose Up

ALTER TABLE tallyhook_store.receipts
    ADD COLUMN IF NOT EXISTS document_types Array(LowCardinality(String)),
    ADD COLUMN IF NOT EXISTS document_ids Array(String),
    ADD COLUMN IF NOT EXISTS document_urls Array(String);

-- Stored rows keep their keys, so those with capitals are inserted again, and the old ones deleted.
ALTER TABLE tallyhook_store.receipts MODIFY COLUMN row_key MATERIALIZED reinterpretAsUInt128(sipHash128(environment, lower(order_id)));

INSERT INTO tallyhook_store.receipts
SELECT * REPLACE (if(toUUIDOrNull(order_id) IS NULL, order_id, lower(order_id)) AS order_id)
FROM tallyhook_store.receipts AS stored FINAL
WHERE row_key != reinterpretAsUInt128(sipHash128(environment, lower(stored.order_id)));

ALTER TABLE tallyhook_store.receipts DELETE WHERE row_key != reinterpretAsUInt128(sipHash128(environment, lower(order_id)))
SETTINGS mutations_sync = 2;

ALTER TABLE tallyhook_store.receipt_events MODIFY COLUMN order_key MATERIALIZED reinterpretAsUInt128(sipHash128(environment, lower(order_id)));

INSERT INTO tallyhook_store.receipt_events
SELECT * REPLACE (if(toUUIDOrNull(order_id) IS NULL, order_id, lower(order_id)) AS order_id)
FROM tallyhook_store.receipt_events AS stored FINAL
WHERE order_key != reinterpretAsUInt128(sipHash128(environment, lower(stored.order_id)));

ALTER TABLE tallyhook_store.receipt_events DELETE WHERE order_key != reinterpretAsUInt128(sipHash128(environment, lower(order_id)))
SETTINGS mutations_sync = 2;

-- The same for the UUIDs of voucher programs.
INSERT INTO tallyhook_store.voucher_programs
SELECT * REPLACE (lower(program_id) AS program_id)
FROM tallyhook_store.voucher_programs AS stored FINAL
WHERE stored.program_id != lower(stored.program_id) AND toUUIDOrNull(stored.program_id) IS NOT NULL;

ALTER TABLE tallyhook_store.voucher_programs DELETE WHERE program_id != lower(program_id) AND toUUIDOrNull(program_id) IS NOT NULL
SETTINGS mutations_sync = 2;

INSERT INTO tallyhook_store.voucher_events
SELECT * REPLACE (lower(program_id) AS program_id)
FROM tallyhook_store.voucher_events AS stored FINAL
WHERE stored.program_id != lower(stored.program_id) AND toUUIDOrNull(stored.program_id) IS NOT NULL;
