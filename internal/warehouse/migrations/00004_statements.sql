-- +goose NO TRANSACTION
-- +goose Up

-- Of the copies of a line, the one in the order's own currency counts, then
-- the one that says the most, then the latest. order_key is the row_key of
-- the order's receipt. slot is what a line's copies share in any currency.
-- A fee has no order id to tell it from another organization's, so it has an account_key.
CREATE TABLE IF NOT EXISTS tallyhook_store.statement_lines (
    event_key String,
    environment LowCardinality(String),
    organization_id LowCardinality(String),
    order_id String,
    transaction_type LowCardinality(String),
    booked_at DateTime64(3, 'UTC'),
    amount Decimal(18, 5),
    tax Nullable(Decimal(18, 5)),
    tip Nullable(Decimal(18, 5)),
    currency LowCardinality(String),
    in_account_currency Bool,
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
    imported_at DateTime64(6, 'UTC'),
    row_key UInt128 MATERIALIZED reinterpretAsUInt128(sipHash128(event_key)),
    order_key UInt128 MATERIALIZED reinterpretAsUInt128(sipHash128(environment, order_id)),
    account_key UInt64 MATERIALIZED if(empty(order_id) AND notEmpty(organization_id), sipHash64(organization_id), 0),
    slot UInt64 MATERIALIZED sipHash64(environment, order_id, account_key, transaction_type, toRelativeMinuteNum(booked_at)),
    version UInt64 MATERIALIZED bitShiftLeft(toUInt64(NOT in_account_currency), 63)
        + bitShiftLeft(toUInt64(
            (tax IS NOT NULL) + (tip IS NOT NULL) + notEmpty(expense_code) + notEmpty(expense_memo)
            + notEmpty(first_name) + notEmpty(last_name) + notEmpty(email) + notEmpty(employee_id)
            + notEmpty(group_name) + notEmpty(program_name) + notEmpty(service) + notEmpty(city)
            + notEmpty(country) + notEmpty(payment_method) + notEmpty(invoice_number)), 58)
        + bitShiftLeft(toUInt64(notEmpty(organization_id)), 57)
        + bitShiftLeft(toUInt64(toSecond(booked_at) != 0), 56)
        + toUInt64(toUnixTimestamp64Micro(imported_at))
) ENGINE = ReplacingMergeTree(version)
ORDER BY (row_key, account_key)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- Which lines a file holds, for a report on that file alone.
CREATE TABLE IF NOT EXISTS tallyhook_store.statement_contents (
    statement_id LowCardinality(String),
    event_key String,
    order_id String,
    imported_at DateTime64(6, 'UTC'),
    row_key UInt128 MATERIALIZED reinterpretAsUInt128(sipHash128(event_key))
) ENGINE = ReplacingMergeTree(imported_at)
ORDER BY (statement_id, row_key)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- A file whose lines are all stored. The latest import that knew the organization counts.
CREATE TABLE IF NOT EXISTS tallyhook_store.statements (
    statement_id String,
    environment LowCardinality(String),
    organization_id LowCardinality(String),
    first_booked_at DateTime64(3, 'UTC'),
    last_booked_at DateTime64(3, 'UTC'),
    imported_at DateTime64(6, 'UTC'),
    version UInt64 MATERIALIZED bitShiftLeft(toUInt64(notEmpty(organization_id)), 56)
        + toUInt64(toUnixTimestamp64Micro(imported_at))
) ENGINE = ReplacingMergeTree(version)
ORDER BY statement_id
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- A foreign order's line has another amount, and so another key, in a file that
-- gives only the account's currency. That copy yields to the local one. A fee
-- imported without its organization yields to the same fee imported with one.
CREATE OR REPLACE VIEW tallyhook_store.distinct_statement_lines AS
SELECT *, order_key
FROM tallyhook_store.statement_lines FINAL
WHERE (NOT in_account_currency OR slot NOT IN (
    SELECT slot FROM tallyhook_store.statement_lines
    WHERE slot IN (SELECT slot FROM tallyhook_store.statement_lines WHERE in_account_currency)
    GROUP BY slot
    HAVING NOT min(in_account_currency) AND min(currency) != max(currency)
)) AND (account_key != 0 OR row_key NOT IN (SELECT row_key FROM tallyhook_store.statement_lines WHERE account_key != 0));

-- The hours, counted from 1970, in which a requested order should be on a
-- statement. Uber cuts its files on the hour. Files less than a day apart join
-- up, as no daily file fits between them. The last two hours of a period are
-- left out: an order is booked when it ends, which may be in the next file.
CREATE OR REPLACE VIEW tallyhook_store.covered_hours AS
SELECT environment, organization_id, arrayJoin(range(min(hour), max(hour) - 1)) AS covered_hour
FROM (
    SELECT *, sum(hour - previous > 24) OVER (PARTITION BY environment, organization_id ORDER BY hour) AS period
    FROM (
        SELECT *, lagInFrame(hour) OVER (PARTITION BY environment, organization_id ORDER BY hour) AS previous
        FROM (
            SELECT DISTINCT environment, organization_id, arrayJoin(range(
                intDiv(toUnixTimestamp64Milli(first_booked_at), 3600000),
                intDiv(toUnixTimestamp64Milli(last_booked_at), 3600000) + 1)) AS hour
            FROM tallyhook_store.statements FINAL
        )
    )
)
GROUP BY environment, organization_id, period;

CREATE OR REPLACE VIEW tallyhook.statement_lines (
    event_key String COMMENT 'Joins to deliveries.',
    order_id String COMMENT 'Joins to receipts. Empty for what belongs to the account: fees and payments.',
    organization_id LowCardinality(String) COMMENT 'The organization that the file was imported for. Empty if none was known.',
    transaction_type LowCardinality(String) COMMENT 'Lower case, such as fare, tip, adjustment, service & technology fee or payment.',
    booked_at DateTime64(3, 'UTC') COMMENT 'When Uber booked the transaction.',
    amount Decimal(18, 5) COMMENT 'Spend in major units, with tax. Negative for a credit. 0 for a payment, which is not spend.',
    tax Nullable(Decimal(18, 5)) COMMENT 'The tax within amount. NULL if the file does not give it in this currency.',
    tip Nullable(Decimal(18, 5)) COMMENT 'The tip within amount. NULL if the file does not give it in this currency.',
    payment_amount Nullable(Decimal(18, 5)) COMMENT 'The amount of a payment to Uber, with the sign it has in the file. NULL on other lines.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    expense_code String COMMENT 'As the employee entered it.',
    expense_memo String COMMENT 'As the employee entered it.',
    first_name String COMMENT 'The employee''s first name.',
    last_name String COMMENT 'The employee''s last name.',
    email String COMMENT 'The employee''s address.',
    employee_id String COMMENT 'The employee who requested the order.',
    group_name LowCardinality(String) COMMENT 'The employee''s group.',
    program_name LowCardinality(String) COMMENT 'The travel or meal program that the order was placed under.',
    service LowCardinality(String) COMMENT 'The product, such as UberX, as the file words it.',
    city LowCardinality(String) COMMENT 'The city of the order.',
    country LowCardinality(String) COMMENT 'As the file words it.',
    payment_method LowCardinality(String) COMMENT 'As the file words it.',
    invoice_number String COMMENT 'Where Uber issues invoices.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        event_key, order_id, organization_id, transaction_type, booked_at,
        if(transaction_type = 'payment', toDecimal64(0, 5), line.amount) AS amount,
        if(transaction_type = 'payment', NULL, line.tax) AS tax,
        if(transaction_type = 'payment', NULL, line.tip) AS tip,
        if(transaction_type = 'payment', line.amount, NULL) AS payment_amount,
        currency, expense_code, expense_memo, first_name, last_name, email, employee_id, group_name,
        program_name, service, city, country, payment_method, invoice_number, environment
    FROM tallyhook_store.distinct_statement_lines AS line
) COMMENT 'One row for each transaction of the imported Uber statements, however many files held it.';

-- The receipts stream past a hash table of the statements' orders, never the
-- other way round. PREWHERE spares FINAL the receipts that cannot matter; it
-- chooses by key alone, so it keeps every version of an order or none.
-- An order with only a tip or an adjustment, requested outside the covered
-- hours, has its fare in a file that is not imported, and so no verdict.
CREATE OR REPLACE VIEW tallyhook.reconciliation (
    order_id String COMMENT 'Joins to receipts and statement_lines.',
    organization_id String COMMENT 'That of the receipt, or else that of the statement.',
    verdict String COMMENT 'matched, missing_receipt, amount_differs or not_on_statement.',
    statement_amount Nullable(Decimal(18, 5)) COMMENT 'The sum of the order''s lines in all files. NULL if it has none, or they are in several currencies.',
    receipt_amount Nullable(Decimal(18, 5)) COMMENT 'The receipt''s total. NULL if there is none, it has no amount, or it is in another currency.',
    currency String COMMENT 'Of both amounts. ISO 4217, upper case. Group by it: currencies are never added together.',
    reason String COMMENT 'Why the amounts cannot be compared as they are. Usually empty.',
    occurred_at DateTime64(3, 'UTC') COMMENT 'When the order''s first line was booked; if it has none, when it was requested.',
    environment String COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    WITH
        receipt.found AS has_receipt,
        billed.found AS has_lines,
        billed.low_code = billed.high_code AS one_currency,
        receipt.currency = billed.currency AS same_currency,
        ifNull(one_currency AND same_currency AND receipt.amount = billed.amount, false) AS agrees
    SELECT
        if(has_receipt, receipt.order_id, billed.order_id) AS order_id,
        CAST(if(has_receipt, receipt.organization_id, billed.organization_id), 'String') AS organization_id,
        CAST(multiIf(NOT has_lines, 'not_on_statement', NOT has_receipt, 'missing_receipt', agrees, 'matched', 'amount_differs'), 'String') AS verdict,
        if(has_lines AND one_currency, billed.amount, NULL) AS statement_amount,
        if(same_currency OR NOT has_lines, receipt.amount, NULL) AS receipt_amount,
        CAST(if(has_lines, billed.currency, receipt.currency), 'String') AS currency,
        CAST(multiIf(
            NOT one_currency, 'the lines are in several currencies',
            agrees OR NOT has_lines OR NOT has_receipt, '',
            receipt.amount IS NULL, 'the receipt has no amount',
            NOT same_currency, 'the receipt is in another currency',
            NOT billed.has_fare, 'no statement has the fare',
            ''), 'String') AS reason,
        if(has_lines, billed.booked_at, assumeNotNull(receipt.requested_at)) AS occurred_at,
        CAST(if(has_receipt, receipt.environment, billed.environment), 'String') AS environment
    FROM (
        SELECT
            true AS found, row_key, order_id, organization_id, environment, requested_at, amount, currency,
            (environment, organization_id, intDiv(toUnixTimestamp64Milli(ifNull(requested_at, toDateTime64(0, 3, 'UTC'))), 3600000))
                IN (SELECT environment, organization_id, covered_hour FROM tallyhook_store.covered_hours) AS covered
        FROM tallyhook_store.receipts FINAL
        PREWHERE toUInt64(row_key) IN (
            SELECT toUInt64(order_key) FROM tallyhook_store.statement_lines
            UNION ALL
            SELECT toUInt64(row_key) FROM tallyhook_store.receipts
            WHERE intDiv(toUnixTimestamp64Milli(requested_at), 3600000) IN (SELECT covered_hour FROM tallyhook_store.covered_hours)
        )
    ) AS receipt
    FULL JOIN (
        SELECT
            true AS found, order_key, any(line.order_id) AS order_id, max(line.organization_id) AS organization_id,
            any(line.environment) AS environment, min(line.booked_at) AS booked_at,
            toDecimal64(sum(line.amount), 5) AS amount,
            min(reinterpretAsUInt32(line.currency)) AS low_code, max(reinterpretAsUInt32(line.currency)) AS high_code,
            reinterpretAsString(low_code) AS currency,
            max(transaction_type NOT IN ('tip', 'adjustment')) AS has_fare
        FROM tallyhook_store.distinct_statement_lines AS line
        WHERE notEmpty(line.order_id) AND transaction_type != 'payment'
        GROUP BY order_key
    ) AS billed ON receipt.row_key = billed.order_key
    WHERE receipt.covered OR billed.has_fare OR agrees OR NOT has_receipt
    SETTINGS use_index_for_in_with_subqueries = 0, join_use_nulls = 0, query_plan_join_swap_table = 'false'
) COMMENT 'One row for each order that a statement names, or that was requested in a period that statements cover.';
