-- Each file keeps its own copy of a line, so that one file can be removed.
-- The views choose among the copies.

-- +goose NO TRANSACTION
-- +goose Up

-- copy_key is fixed at import, so a replay with a better reader replaces the row.
-- A reader that finds another order id in a row needs a migration, though.
-- order_key is the row_key of the order's receipt, or 0. slot is what the copies of a
-- line share in any currency; the organization stands in for an id that a fee
-- lacks. occurrence is 2 for the second of a file's identical lines.
CREATE TABLE IF NOT EXISTS tallyhook_store.statement_copies (
    statement_id LowCardinality(String),
    edition UInt64,
    event_key String,
    environment LowCardinality(String),
    organization_id LowCardinality(String),
    order_id String,
    reference String,
    transaction_type LowCardinality(String),
    booked_at DateTime64(3, 'UTC'),
    amount Decimal(18, 5),
    tax Nullable(Decimal(18, 5)),
    tip Nullable(Decimal(18, 5)),
    employee_paid Nullable(Decimal(18, 5)),
    currency LowCardinality(String),
    in_account_currency Bool,
    account_amount Nullable(Decimal(18, 5)),
    account_tax Nullable(Decimal(18, 5)),
    account_currency LowCardinality(String),
    expense_code String,
    expense_memo String,
    first_name String,
    last_name String,
    email String,
    employee_id String,
    group_name LowCardinality(String),
    program_name LowCardinality(String),
    service LowCardinality(String),
    city LowCardinality(String),
    country LowCardinality(String),
    payment_method LowCardinality(String),
    invoice_number String,
    network_transaction_id String,
    voucher_campaign_id LowCardinality(String),
    imported_at DateTime64(6, 'UTC'),
    copy_key UInt128 MATERIALIZED reinterpretAsUInt128(sipHash128(statement_id, edition, event_key)),
    order_key UInt128 MATERIALIZED if(empty(order_id), 0, reinterpretAsUInt128(sipHash128(environment, lower(order_id)))),
    slot UInt64 MATERIALIZED sipHash64(environment, lower(order_id), lower(reference),
        if(empty(order_id) AND empty(reference), organization_id, ''), transaction_type, toRelativeMinuteNum(booked_at)),
    occurrence UInt32 MATERIALIZED toUInt32OrZero(splitByChar('-', event_key)[2]),
    has_order Bool MATERIALIZED notEmpty(order_id),
    value_count UInt8 MATERIALIZED (tax IS NOT NULL) + (tip IS NOT NULL) + (account_tax IS NOT NULL)
        + notEmpty(expense_code) + notEmpty(expense_memo) + notEmpty(first_name) + notEmpty(last_name) + notEmpty(email)
        + notEmpty(employee_id) + notEmpty(group_name) + notEmpty(program_name) + notEmpty(service) + notEmpty(city)
        + notEmpty(country) + notEmpty(payment_method) + notEmpty(invoice_number)
        + notEmpty(network_transaction_id) + notEmpty(voucher_campaign_id),
    PROJECTION by_file (
        SELECT statement_id, environment, organization_id, currency, in_account_currency, account_currency, max(imported_at), uniqHLL12(event_key)
        GROUP BY statement_id, environment, organization_id, currency, in_account_currency, account_currency)
) ENGINE = ReplacingMergeTree(imported_at)
ORDER BY (statement_id, order_key, copy_key)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, index_granularity = 2048,
    deduplicate_merge_projection_mode = 'rebuild';

-- One row for each time that all of a file's lines were stored.
CREATE TABLE IF NOT EXISTS tallyhook_store.statement_imports (
    statement_id String,
    environment LowCardinality(String),
    organization_id LowCardinality(String),
    file_name String,
    chosen_columns Map(String, String),
    first_booked_at DateTime64(3, 'UTC'),
    last_booked_at DateTime64(3, 'UTC'),
    imported_at DateTime64(6, 'UTC')
) ENGINE = ReplacingMergeTree
ORDER BY (statement_id, imported_at)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- What was imported of a file up to removed_at does not count.
CREATE TABLE IF NOT EXISTS tallyhook_store.statement_removals (
    statement_id String,
    removed_at DateTime64(6, 'UTC')
) ENGINE = ReplacingMergeTree(removed_at)
ORDER BY statement_id
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- For the history of one order. Parts that exist already get the index in the background.
ALTER TABLE tallyhook_store.deliveries ADD INDEX IF NOT EXISTS by_subject subject_id TYPE bloom_filter(0.001) GRANULARITY 1;
ALTER TABLE tallyhook_store.deliveries MATERIALIZE INDEX by_subject;

-- A report stops waiting for a receipt that Uber keeps refusing.
ALTER TABLE tallyhook_store.deliveries ADD COLUMN IF NOT EXISTS refused Bool DEFAULT false;

-- From here on, a sink of the earlier release cannot store a statement. It
-- leaves those events in the broker, so none lands behind the copy below.
RENAME TABLE IF EXISTS tallyhook_store.statement_lines TO tallyhook_store.earlier_statement_lines;
RENAME TABLE IF EXISTS tallyhook_store.statements TO tallyhook_store.earlier_statements;

INSERT INTO tallyhook_store.statement_imports (statement_id, environment, organization_id, first_booked_at, last_booked_at, imported_at)
SELECT statement_id, environment, organization_id, first_booked_at, last_booked_at, imported_at
FROM tallyhook_store.earlier_statements FINAL;

-- The earlier table kept one copy of a line, but the payloads have each file's.
-- This gives the rows that a replay of them gives.
INSERT INTO tallyhook_store.statement_copies (
    statement_id, edition, event_key, environment, organization_id, order_id, reference, transaction_type, booked_at,
    amount, tax, tip, currency, in_account_currency, expense_code, expense_memo, first_name, last_name, email,
    employee_id, group_name, program_name, service, city, country, payment_method, invoice_number, imported_at)
WITH
    JSONExtract(body, 'line', 'Tuple(
        statement_id String, organization_id String, order_id String, transaction_type String, booked_at_us Int64,
        amount_e5 Int64, tax_e5 Nullable(Int64), tip_e5 Nullable(Int64), currency String, in_account_currency Bool,
        expense_code String, expense_memo String, first_name String, last_name String, email String, employee_id String,
        group_name String, program_name String, service String, city String, country String, payment_method String,
        invoice_number String)') AS line,
    line.transaction_type IN ('payment', 'service & technology fee', 'admin fee') OR line.order_id ILIKE 'other - %' AS of_account
SELECT
    line.statement_id, toUnixTimestamp64Micro(received_at), event_key, JSONExtractString(body, 'environment'),
    line.organization_id, if(of_account, '', line.order_id), if(of_account, line.order_id, ''), line.transaction_type,
    fromUnixTimestamp64Micro(line.booked_at_us, 'UTC'), toDecimal128(line.amount_e5, 5) / 100000,
    toDecimal128(line.tax_e5, 5) / 100000, toDecimal128(line.tip_e5, 5) / 100000, line.currency, line.in_account_currency,
    line.expense_code, line.expense_memo, line.first_name, line.last_name, line.email, line.employee_id, line.group_name,
    line.program_name, line.service, line.city, line.country, line.payment_method, line.invoice_number, received_at
FROM tallyhook_store.payloads
WHERE source = 'statement' AND notEmpty(line.statement_id)
SETTINGS max_execution_time = 0, max_block_size = 8192, min_insert_block_size_rows = 100000, max_insert_threads = 1;

-- A line whose payloads someone has deleted is taken from the earlier table. It goes to each file
-- that held it; a line without an id goes to one only, as the others may be another organization's.
INSERT INTO tallyhook_store.statement_copies (
    statement_id, edition, event_key, environment, organization_id, order_id, reference, transaction_type, booked_at,
    amount, tax, tip, currency, in_account_currency, expense_code, expense_memo, first_name, last_name, email,
    employee_id, group_name, program_name, service, city, country, payment_method, invoice_number, imported_at)
WITH transaction_type IN ('payment', 'service & technology fee', 'admin fee') OR line.order_id ILIKE 'other - %' AS of_account
SELECT
    if(empty(held.statement_id), 'unknown', held.statement_id),
    rank() OVER (PARTITION BY held.statement_id, line.row_key ORDER BY line.account_key), line.event_key, environment, organization_id,
    if(of_account, '', line.order_id), if(of_account, line.order_id, ''), transaction_type, booked_at,
    amount, tax, tip, currency, in_account_currency, expense_code, expense_memo, first_name, last_name, email,
    employee_id, group_name, program_name, service, city, country, payment_method, invoice_number, line.imported_at
FROM tallyhook_store.earlier_statement_lines AS line FINAL
LEFT JOIN (SELECT statement_id, row_key, imported_at FROM tallyhook_store.statement_contents FINAL) AS held ON line.row_key = held.row_key
WHERE sipHash128(line.event_key, line.imported_at) NOT IN (SELECT sipHash128(event_key, imported_at) FROM tallyhook_store.statement_copies)
ORDER BY held.imported_at = line.imported_at DESC, held.statement_id
LIMIT 1 BY line.row_key, line.account_key, if(empty(line.order_id), '', held.statement_id)
SETTINGS max_execution_time = 0, join_use_nulls = 0;

-- Fees were taken for orders, and the lookups of their receipts became dead letters.
INSERT INTO tallyhook_store.deliveries (source, event_key, event_type, subject_id, environment, received_at, updated_at, state, reason, attempts)
SELECT source, event_key, event_type, subject_id, environment, received_at, updated_at, 'ignored', 'a fee or a payment has no receipt', attempts
FROM tallyhook_store.deliveries FINAL
WHERE source = 'receipt_lookup' AND state IN ('pending', 'dead')
    AND subject_id IN (SELECT reference FROM tallyhook_store.statement_copies WHERE notEmpty(reference))
    AND subject_id NOT IN (SELECT order_id FROM tallyhook_store.statement_copies WHERE has_order);
