-- The large views read a settled copy that is sorted by time, so that a month costs a month.
--
--   changed_orders   has notes. A materialized view writes one after each insert of facts, with the orders in it.
--   fresh_orders     is the definition of an order, worked out from the facts, for the noted orders alone.
--   settled_orders   is the copy. Warehouse.Settle writes fresh_orders to it, and then closes the notes.
--   kept_orders      is the copy's rows that count.
--   mixed_orders     is kept_orders without the noted orders, plus fresh_orders.
--   current_orders   is mixed_orders, or just kept_orders while no note is open. The public views read it.
--
-- Statement lines and payments work the same way. docs/architecture.md says why the result is exact.

-- +goose NO TRANSACTION
-- +goose Up

-- A closed note is kept for an hour, because a running query may still take it for open.
CREATE TABLE IF NOT EXISTS tallyhook_store.changed_orders (
    keys Array(UInt128),
    id UInt64 DEFAULT rand64(),
    noted_at DateTime64(6, 'UTC') DEFAULT now64(6),
    settled_at DateTime('UTC')
) ENGINE = ReplacingMergeTree(settled_at)
ORDER BY (noted_at, id)
TTL settled_at + INTERVAL 1 HOUR DELETE WHERE settled_at != 0
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1,
    index_granularity = 32, merge_with_ttl_timeout = 600;

CREATE MATERIALIZED VIEW IF NOT EXISTS tallyhook_store.note_receipts TO tallyhook_store.changed_orders AS
SELECT groupUniqArray(row_key) AS keys FROM tallyhook_store.receipts GROUP BY intDiv(rowNumberInAllBlocks(), 50000);

-- Key 0 stands for all fees. Whether a fee counts can depend on the orders of its file.
CREATE MATERIALIZED VIEW IF NOT EXISTS tallyhook_store.note_statement_copies TO tallyhook_store.changed_orders AS
SELECT arrayPushBack(groupUniqArray(order_key), 0) AS keys FROM tallyhook_store.statement_copies GROUP BY intDiv(rowNumberInAllBlocks(), 50000);

CREATE MATERIALIZED VIEW IF NOT EXISTS tallyhook_store.note_statement_removals TO tallyhook_store.changed_orders AS
SELECT arrayPushBack(groupUniqArray(order_key), 0) AS keys
FROM tallyhook_store.statement_removals
JOIN (
    SELECT statement_id, order_key FROM tallyhook_store.statement_copies
    WHERE statement_id IN (SELECT statement_id FROM tallyhook_store.statement_removals)
) AS copy USING (statement_id)
GROUP BY intDiv(rowNumberInAllBlocks(), 50000);

-- ClickHouse works out a scalar subquery once for a query. Every use of the open notes must
-- be this very text, `(SELECT ids FROM ...)`, so that the two halves of mixed_orders agree on them.
CREATE OR REPLACE VIEW tallyhook_store.open_order_notes AS
SELECT groupArray(id) AS ids FROM tallyhook_store.changed_orders FINAL WHERE settled_at = 0;

CREATE OR REPLACE VIEW tallyhook_store.noted_orders AS
SELECT arrayJoin(keys) AS key FROM tallyhook_store.changed_orders WHERE has((SELECT ids FROM tallyhook_store.open_order_notes), id);

-- The copies in files that were not removed.
CREATE OR REPLACE VIEW tallyhook_store.held_copies AS
SELECT *, order_key, occurrence, has_order FROM tallyhook_store.statement_copies FINAL
WHERE imported_at > (SELECT maxMap(map(statement_id, removed_at)) FROM tallyhook_store.statement_removals)[statement_id];

CREATE OR REPLACE VIEW tallyhook_store.held_imports AS
SELECT file.*
FROM tallyhook_store.statement_imports AS file FINAL
LEFT JOIN tallyhook_store.statement_removals AS removal FINAL ON file.statement_id = removal.statement_id
WHERE imported_at > ifNull(removed_at, toDateTime64(0, 6, 'UTC'));

-- The files whose lines are all stored. The latest import that knew the organization or the name gives it.
CREATE OR REPLACE VIEW tallyhook_store.held_statements AS
SELECT
    statement_id, any(file.environment) AS environment,
    argMaxIf(file.organization_id, file.imported_at, notEmpty(file.organization_id)) AS organization_id,
    argMaxIf(file.file_name, file.imported_at, notEmpty(file.file_name)) AS file_name,
    min(file.first_booked_at) AS first_booked_at, max(file.last_booked_at) AS last_booked_at
FROM tallyhook_store.held_imports AS file
GROUP BY statement_id;

-- The held copies of the noted orders. Of the copies of one line, that with the highest standing
-- counts, and the others are replaced. A foreign order's line has another amount in a file that
-- gives only the account's currency; it counts once, in the currency of the order.
CREATE OR REPLACE VIEW tallyhook_store.fresh_copies AS
SELECT
    *, copy_key, order_key, slot, occurrence,
    if(in_account_currency, amount, account_amount) AS billed_amount,
    if(in_account_currency, currency, account_currency) AS billed_currency,
    (NOT in_account_currency, employee_paid IS NOT NULL, account_amount IS NOT NULL, value_count,
        CAST(notEmpty(organization_id), 'Bool'), toSecond(booked_at) != 0, imported_at, copy_key) AS standing,
    row_number() OVER (PARTITION BY slot, amount, currency, occurrence ORDER BY standing DESC) > 1
        OR (in_account_currency AND NOT min(in_account_currency) OVER same_slot
            AND min(currency) OVER same_slot != max(currency) OVER same_slot) AS replaced
FROM tallyhook_store.statement_copies FINAL
PREWHERE order_key IN (SELECT key FROM tallyhook_store.noted_orders)
WHERE imported_at > (SELECT maxMap(map(statement_id, removed_at)) FROM tallyhook_store.statement_removals)[statement_id]
WINDOW same_slot AS (PARTITION BY slot);

-- Pairs of files that have an equal fee and share an order, but were imported for two organizations.
CREATE OR REPLACE VIEW tallyhook_store.files_of_one_account AS
SELECT DISTINCT arrayJoin(files) AS one, arrayJoin(arrayReverse(files)) AS other
FROM (
    SELECT groupUniqArray(toString(statement_id)) AS files
    FROM tallyhook_store.statement_copies
    WHERE order_key != 0 AND statement_id IN (
        SELECT arrayJoin(groupUniqArray(statement_id)) FROM tallyhook_store.statement_copies
        WHERE order_key = 0 AND notEmpty((SELECT ids FROM tallyhook_store.open_order_notes))
        GROUP BY toRelativeMinuteNum(booked_at), amount HAVING uniqExact(organization_id) > 1)
    GROUP BY order_key HAVING min(organization_id) != max(organization_id)
);

-- A fee without an id is the same as an equal one in another slot if both are of one account: they
-- have the same organization, one has none, or their files share an order. The copy with an id counts,
-- or else the one with an organization. ordinal numbers a file's equal fees, with or without ids.
CREATE OR REPLACE VIEW tallyhook_store.fresh_lines AS
WITH (notEmpty(reference), notEmpty(toString(organization_id)), standing) AS precedence
SELECT
    booked_at AS time, order_key AS key, toUInt64(copy_key) AS part, event_key, order_id, organization_id, transaction_type,
    amount, tax, tip, currency, expense_code, expense_memo, first_name, last_name, email, employee_id, group_name,
    program_name, service, city, country, payment_method, invoice_number, environment,
    billed_amount AS account_amount, if(in_account_currency, tax, copy.account_tax) AS account_tax,
    toLowCardinality(billed_currency) AS account_currency, employee_paid, network_transaction_id, voucher_campaign_id,
    if(order_key = 0, booked_at, minIf(booked_at, NOT replaced) OVER (PARTITION BY order_key)) AS first_booked_at
FROM (
    SELECT
        *,
        if(order_key = 0, sipHash64(environment, transaction_type, toRelativeMinuteNum(booked_at), amount, currency), toUInt64(copy_key)) AS fee,
        row_number() OVER (PARTITION BY fee, statement_id, edition ORDER BY reference, occurrence) AS ordinal
    FROM tallyhook_store.fresh_copies
) AS copy
WINDOW equal_fees AS (PARTITION BY fee, ordinal)
QUALIFY NOT replaced AND NOT (order_key = 0 AND empty(reference) AND arrayExists(
    (other_slot, other_precedence, other_organization, other_file) -> other_slot != slot AND other_precedence > precedence
        AND (organization_id = '' OR other_organization IN ('', organization_id)
            OR (toString(statement_id), other_file) IN (SELECT one, other FROM tallyhook_store.files_of_one_account)),
    groupArray(slot) OVER equal_fees, groupArray(precedence) OVER equal_fees,
    groupArray(organization_id) OVER equal_fees, groupArray(statement_id) OVER equal_fees));

-- An order is its receipt, its statement lines, or both. It is one row, unless it has no receipt and its
-- lines are in several currencies: then it has a part for each. An order with only a tip or an
-- adjustment may have its fare in a file that is not imported, so its verdict needs a covered period.
CREATE OR REPLACE VIEW tallyhook_store.fresh_orders AS
WITH
    receipt.found AS has_receipt,
    billed.found AS has_lines,
    length(billed.currencies) <= 1 AS one_currency,
    if(has(billed.currencies, receipt.currency), toString(receipt.currency), billed.currencies[1]) AS line_currency,
    toDecimal64(billed.amounts[1], 5) AS line_total,
    has_lines AND one_currency AND receipt.currency = line_currency AS comparable,
    ifNull(comparable AND receipt.amount = line_total, false) AS equal,
    ifNull(comparable AND receipt.amount = line_total + billed.employee_paid, false) AS equal_with_share
SELECT
    if(has_receipt, ifNull(receipt.requested_at, fetched_at), billed.booked_at) AS time,
    if(has_receipt, receipt.row_key, billed.order_key) AS key,
    toUInt64(greatest(billed.position, 1)) AS part,
    if(has_lines, billed.booked_at, time) AS compared_at,
    if(has_receipt, receipt.order_id, billed.order_id) AS order_id,
    toLowCardinality(if(has_receipt, receipt.environment, billed.environment)) AS environment,
    toLowCardinality(if(has_receipt, receipt.organization_id, billed.organization_id)) AS organization_id,
    has_receipt, has_lines,
    toLowCardinality(multiIf(has_receipt, receipt.order_type, billed.service = '', '', billed.service ILIKE '%eats%', 'eats', 'rides')) AS order_type,
    toLowCardinality(if(has_receipt, receipt.product_name, billed.service)) AS product_name,
    toLowCardinality(if(has_receipt, receipt.program_name, billed.program_name)) AS program_name,
    if(has_receipt, receipt.email, billed.employee) AS employee,
    if(has_receipt, receipt.employee_id, billed.employee_id) AS employee_id,
    billed.employee_name AS employee_name,
    toLowCardinality(if(has_receipt, receipt.city, billed.city)) AS city,
    toLowCardinality(if(has_receipt, receipt.country, billed.country)) AS country,
    toLowCardinality(if(has_receipt, receipt.currency, billed.currencies[part])) AS currency,
    if(has_receipt AND NOT equal_with_share, receipt.amount, toDecimal64(billed.amounts[part], 5)) AS company_amount,
    if(empty(account_currency), NULL, toDecimal64(if(has_receipt, arraySum(billed.account_amounts), billed.account_amounts[part]), 5)) AS account_amount,
    toLowCardinality(billed.account_currency) AS account_currency, billed.expense_code AS expense_code,
    toLowCardinality(billed.group_name) AS group_name,
    receipt.organization_name AS organization_name, receipt.status AS status, receipt.store_name AS store_name,
    receipt.requested_at AS requested_at, receipt.amount AS receipt_amount, receipt.partner_data AS partner_data,
    receipt.problem AS problem, toDateTime64(receipt.fetched_at, 3, 'UTC') AS fetched_at,
    receipt.document_types AS document_types, receipt.document_ids AS document_ids, receipt.document_urls AS document_urls,
    toLowCardinality(multiIf(
        NOT has_lines, 'not_on_statement',
        NOT has_receipt AND billed.is_central, 'no_receipt_expected',
        NOT has_receipt, 'missing_receipt',
        equal OR equal_with_share, 'matched',
        'amount_differs')) AS verdict,
    toLowCardinality(multiIf(
        NOT one_currency, 'the lines are in several currencies',
        verdict = 'no_receipt_expected', 'Uber serves no receipts for Uber Central',
        equal OR NOT has_lines OR NOT has_receipt, '',
        equal_with_share, concat('the receipt includes ', toString(billed.employee_paid), ' that the employee paid'),
        receipt.amount IS NULL, 'the receipt has no amount',
        NOT comparable, 'the receipt is in another currency',
        NOT billed.has_fare, 'no statement has the fare',
        '')) AS reason,
    if(has_lines AND one_currency, line_total, NULL) AS statement_amount,
    toLowCardinality(if(has_lines, line_currency, receipt.currency)) AS compared_currency,
    toBool(has_receipt AND NOT (equal OR equal_with_share OR billed.has_fare)) AS needs_cover
FROM (
    SELECT true AS found, row_key, * FROM tallyhook_store.receipts FINAL
    PREWHERE row_key IN (SELECT key FROM tallyhook_store.noted_orders)
) AS receipt
FULL JOIN (
    SELECT
        true AS found, order_key, min(line.order_id) AS order_id, any(line.environment) AS environment,
        max(line.organization_id) AS organization_id, min(line.booked_at) AS booked_at,
        -- sumMap leaves out a currency whose sums are all zero, so it also counts the lines.
        sumMap([toString(currency)], [amount], [ifNull(billed_amount, 0)], [1]) AS sums,
        sums.1 AS currencies, sums.2 AS amounts, sums.3 AS account_amounts, arrayJoin(arrayEnumerate(currencies)) AS position,
        toDecimal64(abs(sum(ifNull(line.employee_paid, 0))), 5) AS employee_paid,
        if(min(billed_currency) = max(billed_currency), max(billed_currency), '') AS account_currency,
        max(multiIf(line.email != '', line.email, line.employee_id != '', line.employee_id, trim(concat(first_name, ' ', last_name)))) AS employee,
        max(line.employee_id) AS employee_id, max(trim(concat(first_name, ' ', last_name))) AS employee_name,
        max(line.service) AS service, max(line.program_name) AS program_name, max(line.city) AS city, max(line.country) AS country,
        max(line.expense_code) AS expense_code, max(line.group_name) AS group_name,
        max(transaction_type NOT IN ('tip', 'adjustment')) AS has_fare,
        max(match(line.service, '(?i)^(uber )?central *([|]|$)')) AS is_central
    FROM tallyhook_store.fresh_copies AS line
    WHERE order_key != 0 AND NOT replaced
    GROUP BY order_key
) AS billed ON receipt.row_key = billed.order_key
WHERE NOT has_receipt OR part = 1;

-- compared_at is in the sorting key because, under FINAL, only then does its index skip rows reliably.
CREATE TABLE IF NOT EXISTS tallyhook_store.settled_orders (
    time DateTime64(3, 'UTC'),
    key UInt128,
    part UInt64,
    compared_at DateTime64(3, 'UTC'),
    order_id String,
    environment LowCardinality(String),
    organization_id LowCardinality(String),
    has_receipt Bool,
    has_lines Bool,
    order_type LowCardinality(String),
    product_name LowCardinality(String),
    program_name LowCardinality(String),
    employee String,
    employee_id String,
    employee_name String,
    city LowCardinality(String),
    country LowCardinality(String),
    currency LowCardinality(String),
    company_amount Nullable(Decimal(18, 5)),
    account_amount Nullable(Decimal(18, 5)),
    account_currency LowCardinality(String),
    expense_code String,
    group_name LowCardinality(String),
    organization_name LowCardinality(String),
    status LowCardinality(String),
    store_name String,
    requested_at Nullable(DateTime64(3, 'UTC')),
    receipt_amount Nullable(Decimal(18, 5)),
    partner_data String,
    problem String,
    fetched_at DateTime64(3, 'UTC'),
    document_types Array(LowCardinality(String)),
    document_ids Array(String),
    document_urls Array(String),
    verdict LowCardinality(String),
    reason LowCardinality(String),
    statement_amount Nullable(Decimal(18, 5)),
    compared_currency LowCardinality(String),
    needs_cover Bool,
    version UInt64,
    is_deleted Bool,
    INDEX by_id order_id TYPE bloom_filter(0.001) GRANULARITY 1,
    INDEX by_request requested_at TYPE minmax GRANULARITY 1,
    INDEX by_comparison compared_at TYPE minmax GRANULARITY 1
) ENGINE = ReplacingMergeTree(version)
ORDER BY (time, key, part, compared_at)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, index_granularity = 2048;

CREATE TABLE IF NOT EXISTS tallyhook_store.settled_lines (
    time DateTime64(3, 'UTC'),
    key UInt128,
    part UInt64,
    event_key String,
    order_id String,
    organization_id LowCardinality(String),
    transaction_type LowCardinality(String),
    amount Decimal(18, 5),
    tax Nullable(Decimal(18, 5)),
    tip Nullable(Decimal(18, 5)),
    currency LowCardinality(String),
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
    environment LowCardinality(String),
    account_amount Nullable(Decimal(18, 5)),
    account_tax Nullable(Decimal(18, 5)),
    account_currency LowCardinality(String),
    employee_paid Nullable(Decimal(18, 5)),
    network_transaction_id String,
    voucher_campaign_id LowCardinality(String),
    first_booked_at DateTime64(3, 'UTC'),
    version UInt64,
    is_deleted Bool,
    INDEX by_id order_id TYPE bloom_filter(0.001) GRANULARITY 1
) ENGINE = ReplacingMergeTree(version)
ORDER BY (time, key, part)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, index_granularity = 2048;

CREATE OR REPLACE VIEW tallyhook_store.kept_orders AS
SELECT * EXCEPT (version, is_deleted) FROM tallyhook_store.settled_orders FINAL WHERE NOT is_deleted;

-- A query sees a table as it was when it opened it, and one that is opened before the open notes are known could lack a
-- note, or the rows of a closed one. So this view names no table, only views, which are opened after its last WHERE is worked out.
-- DEFINER makes it a query of its own. Behind merge(), it would otherwise have nowhere to keep the scalar's value.
CREATE OR REPLACE VIEW tallyhook_store.mixed_orders DEFINER = CURRENT_USER SQL SECURITY DEFINER AS
SELECT * FROM tallyhook_store.kept_orders WHERE key NOT IN (SELECT key FROM tallyhook_store.noted_orders)
UNION ALL
SELECT * FROM tallyhook_store.fresh_orders WHERE notEmpty((SELECT ids FROM tallyhook_store.open_order_notes));

-- merge() reads the view whose name matches. To plan fresh_orders takes longer than to read a month, even for no orders.
CREATE OR REPLACE VIEW tallyhook_store.current_orders AS
SELECT * FROM merge('tallyhook_store', if(empty((SELECT ids FROM tallyhook_store.open_order_notes)), '^kept_orders$', '^mixed_orders$'));

CREATE OR REPLACE VIEW tallyhook_store.kept_lines AS
SELECT * EXCEPT (version, is_deleted) FROM tallyhook_store.settled_lines FINAL WHERE NOT is_deleted;

CREATE OR REPLACE VIEW tallyhook_store.mixed_lines DEFINER = CURRENT_USER SQL SECURITY DEFINER AS
SELECT * FROM tallyhook_store.kept_lines WHERE key NOT IN (SELECT key FROM tallyhook_store.noted_orders)
UNION ALL
SELECT * FROM tallyhook_store.fresh_lines WHERE notEmpty((SELECT ids FROM tallyhook_store.open_order_notes));

CREATE OR REPLACE VIEW tallyhook_store.current_lines AS
SELECT * FROM merge('tallyhook_store', if(empty((SELECT ids FROM tallyhook_store.open_order_notes)), '^kept_lines$', '^mixed_lines$'));

-- The receipts are in the copy of the orders, but their fresh half needs no statement lines.
CREATE OR REPLACE VIEW tallyhook_store.fresh_receipts AS
SELECT
    row_key AS key, order_id, organization_id, organization_name, order_type, status, product_name, program_name, employee_id,
    email, city, country, store_name, requested_at, amount, currency, partner_data,
    problem, toDateTime64(fetched_at, 3, 'UTC') AS fetched_at, environment, document_types, document_ids, document_urls
FROM tallyhook_store.receipts FINAL
PREWHERE row_key IN (SELECT key FROM tallyhook_store.noted_orders);

CREATE OR REPLACE VIEW tallyhook_store.kept_receipts AS
SELECT
    key, order_id, organization_id, organization_name, order_type, status, product_name, program_name, employee_id,
    employee AS email, city, country, store_name, requested_at, receipt_amount AS amount, currency, partner_data,
    problem, fetched_at, environment, document_types, document_ids, document_urls
FROM tallyhook_store.kept_orders
WHERE has_receipt;

CREATE OR REPLACE VIEW tallyhook_store.mixed_receipts DEFINER = CURRENT_USER SQL SECURITY DEFINER AS
SELECT * FROM tallyhook_store.kept_receipts WHERE key NOT IN (SELECT key FROM tallyhook_store.noted_orders)
UNION ALL
SELECT * FROM tallyhook_store.fresh_receipts WHERE notEmpty((SELECT ids FROM tallyhook_store.open_order_notes));

CREATE OR REPLACE VIEW tallyhook_store.current_receipts AS
SELECT * FROM merge('tallyhook_store', if(empty((SELECT ids FROM tallyhook_store.open_order_notes)), '^kept_receipts$', '^mixed_receipts$'));

-- Notes of everything, for the first copy and for Warehouse.Resettle. Neighbouring keys are settled together, which reads less.
CREATE OR REPLACE VIEW tallyhook_store.notes_of_all_orders AS
SELECT groupArray(key) AS keys, now64(6) + toIntervalMicrosecond(batch) AS noted_at
FROM (
    SELECT key, intDiv(row_number() OVER (ORDER BY key), 50000) AS batch
    FROM (
        SELECT row_key AS key FROM tallyhook_store.receipts
        UNION DISTINCT SELECT order_key FROM tallyhook_store.statement_copies
        UNION DISTINCT SELECT key FROM tallyhook_store.settled_orders
        UNION DISTINCT SELECT key FROM tallyhook_store.settled_lines)
)
GROUP BY batch;

INSERT INTO tallyhook_store.changed_orders (keys, noted_at) SELECT * FROM tallyhook_store.notes_of_all_orders SETTINGS max_execution_time = 0;

-- The periods, in hours since 1970, in which a requested order should be on a statement. Uber cuts
-- its files on the hour. Files less than a day apart join up, as no daily file fits between them.
-- The last two hours are left out: an order is booked when it ends, which may be in the next file.
CREATE OR REPLACE VIEW tallyhook_store.covered_periods AS
SELECT environment, organization_id, min(first_hour) AS from_hour, max(last_hour) - 2 AS to_hour
FROM (
    SELECT *, sum(after_gap) OVER (PARTITION BY environment, organization_id ORDER BY first_hour) AS period
    FROM (
        SELECT
            environment, organization_id, toRelativeHourNum(first_booked_at) AS first_hour, toRelativeHourNum(last_booked_at) AS last_hour,
            first_hour > 24 + max(last_hour) OVER (PARTITION BY environment, organization_id ORDER BY first_hour
                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS after_gap
        FROM tallyhook_store.held_statements
    )
)
GROUP BY environment, organization_id, period;

CREATE OR REPLACE VIEW tallyhook_store.verdicts AS
WITH
    (SELECT groupArray((environment, organization_id, from_hour, to_hour)) FROM tallyhook_store.covered_periods) AS periods,
    (SELECT count() > 0 FROM (
        (SELECT 1 FROM tallyhook_store.receipts LIMIT 1) UNION ALL
        (SELECT 1 FROM tallyhook_store.deliveries WHERE source IN ('receipt', 'receipt_lookup') LIMIT 1))) AS uses_receipts
SELECT
    order_id, CAST(judged.organization_id, 'String') AS organization_id, CAST(judged.verdict, 'String') AS verdict, statement_amount,
    if(judged.currency = compared_currency, judged.receipt_amount, NULL) AS receipt_amount,
    CAST(compared_currency, 'String') AS currency, CAST(judged.reason, 'String') AS reason, compared_at AS occurred_at,
    CAST(judged.environment, 'String') AS environment,
    toBool(assumeNotNull(uses_receipts) AND judged.verdict NOT IN ('matched', 'no_receipt_expected')) AS needs_review
FROM tallyhook_store.current_orders AS judged
WHERE part = 1 AND (NOT needs_cover OR arrayExists(
    period -> period.1 = judged.environment AND period.2 = judged.organization_id
        AND ifNull(toRelativeHourNum(requested_at) BETWEEN period.3 AND period.4, false), periods));

CREATE OR REPLACE VIEW tallyhook.receipts (
    order_id String COMMENT 'Uber''s id of the order.',
    organization_id LowCardinality(String) COMMENT 'The organization that placed the order.',
    organization_name LowCardinality(String) COMMENT 'Its name on the receipt.',
    order_type LowCardinality(String) COMMENT 'Lower case, such as rides.',
    status LowCardinality(String) COMMENT 'Lower case, such as completed.',
    product_name LowCardinality(String) COMMENT 'Such as UberX.',
    program_name LowCardinality(String) COMMENT 'The travel or meal program that the order was placed under.',
    employee_id String COMMENT 'The employee who requested the order.',
    email String COMMENT 'That employee''s address.',
    city LowCardinality(String) COMMENT 'The city of the pickup or delivery.',
    country LowCardinality(String) COMMENT 'A name, not a code. Uber may give none for a delivery.',
    store_name String COMMENT 'The first store of an Eats order.',
    requested_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When the order was requested.',
    amount Nullable(Decimal(18, 5)) COMMENT 'The present total in major units. NULL when it could not be read: see problem.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    partner_data String COMMENT 'JSON text from the webhook that caused the last fetch.',
    problem String COMMENT 'Which values could not be read, and why. Empty when all is well.',
    fetched_at DateTime64(3, 'UTC') COMMENT 'When this state was fetched.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT * EXCEPT (key, document_types, document_ids, document_urls) FROM tallyhook_store.current_receipts
) COMMENT 'One row for each Uber for Business order, as last fetched.';

CREATE OR REPLACE VIEW tallyhook.receipt_documents (
    order_id String COMMENT 'Joins to receipts.',
    organization_id LowCardinality(String) COMMENT 'The organization that placed the order.',
    document_type LowCardinality(String) COMMENT 'Lower case, such as invoice.',
    document_id String COMMENT 'For an invoice, its number.',
    url String COMMENT 'Where Uber serves the document. The link may expire.',
    requested_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When the order was requested.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT order_id, organization_id, document_type, document_id, url, requested_at, environment
    FROM tallyhook_store.current_receipts
    ARRAY JOIN document_types AS document_type, document_ids AS document_id, document_urls AS url
) COMMENT 'One row for each invoice or other document of a receipt.';

CREATE OR REPLACE VIEW tallyhook.spend (
    order_id String COMMENT 'Joins to receipts and statement_lines.',
    organization_id LowCardinality(String) COMMENT 'The organization that placed the order. Empty if a statement was imported without one.',
    basis LowCardinality(String) COMMENT 'receipt, or statement for an order that has no receipt.',
    order_type LowCardinality(String) COMMENT 'Such as rides or eats. From a statement: eats if the service''s name has that word, else rides; empty without a service.',
    product_name LowCardinality(String) COMMENT 'Such as UberX.',
    program_name LowCardinality(String) COMMENT 'The travel or meal program that the order was placed under.',
    employee String COMMENT 'The email address of who requested the order. From a statement without one, the employee id, or else the name.',
    city LowCardinality(String) COMMENT 'The city of the pickup or delivery.',
    occurred_at DateTime64(3, 'UTC') COMMENT 'When the order was requested; from a statement, when it was first booked. See has_time.',
    has_time Bool COMMENT 'False if the receipt gives no time. occurred_at is then when it was fetched.',
    amount Nullable(Decimal(18, 5)) COMMENT 'What the company pays, in major units: the receipt''s total without the employee''s share, or else the sum of the order''s lines. NULL when the receipt''s could not be read.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    environment LowCardinality(String) COMMENT 'production or sandbox.',
    account_amount Nullable(Decimal(18, 5)) COMMENT 'What Uber bills for the order, in account_currency. NULL unless each of its statement lines gives that.',
    account_currency LowCardinality(String) COMMENT 'The currency in which Uber bills the account. Empty without an account_amount.',
    expense_code String COMMENT 'From the statement, as the employee entered it.',
    group_name LowCardinality(String) COMMENT 'The employee''s group, from the statement.',
    employee_id String COMMENT 'The employee who requested the order.',
    employee_name String COMMENT 'That employee''s name, from the statement.',
    country LowCardinality(String) COMMENT 'As the receipt, or else the statement, words it.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        order_id, organization_id, toLowCardinality(if(has_receipt, 'receipt', 'statement')) AS basis, order_type, product_name,
        program_name, employee, city, time AS occurred_at, toBool(requested_at IS NOT NULL OR NOT has_receipt) AS has_time,
        company_amount AS amount, currency, environment, account_amount, account_currency, expense_code, group_name,
        employee_id, employee_name, country
    FROM tallyhook_store.current_orders
) COMMENT 'One row for each order: its receipt, or else what the statements say of it, in each currency that they use. Fees of the account are only in statement_lines.';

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
    environment LowCardinality(String) COMMENT 'production or sandbox.',
    account_amount Nullable(Decimal(18, 5)) COMMENT 'What Uber bills for the line, in account_currency. 0 for a payment. NULL if the file does not give it.',
    account_tax Nullable(Decimal(18, 5)) COMMENT 'The tax within account_amount. NULL if the file does not give it.',
    account_currency LowCardinality(String) COMMENT 'The currency in which Uber bills the account. Empty if the file does not give it.',
    employee_paid Nullable(Decimal(18, 5)) COMMENT 'What the employee or guest paid on top of amount, in currency. NULL if the file does not give it.',
    network_transaction_id String COMMENT 'The card network''s id of the charge.',
    voucher_campaign_id LowCardinality(String) COMMENT 'The voucher campaign that paid for the order. The voucher''s code is in no view.',
    first_booked_at DateTime64(3, 'UTC') COMMENT 'When Uber booked the order''s first line, which may be in an earlier month. booked_at for a line without an order.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    WITH transaction_type = 'payment' AS is_payment
    SELECT
        event_key, order_id, organization_id, transaction_type, time AS booked_at,
        if(is_payment, toDecimal64(0, 5), line.amount) AS amount,
        if(is_payment, NULL, line.tax) AS tax,
        if(is_payment, NULL, line.tip) AS tip,
        if(is_payment, line.amount, NULL) AS payment_amount,
        currency, expense_code, expense_memo, first_name, last_name, email, employee_id, group_name,
        program_name, service, city, country, payment_method, invoice_number, environment,
        line.account_amount * (NOT is_payment) AS account_amount, if(is_payment, NULL, line.account_tax) AS account_tax,
        account_currency, employee_paid, network_transaction_id, voucher_campaign_id, first_booked_at
    FROM tallyhook_store.current_lines AS line
) COMMENT 'One row for each transaction of the imported Uber statements, however many files held it.';

CREATE OR REPLACE VIEW tallyhook.statements (
    statement_id String COMMENT 'The same for all files that hold the same transactions. `tallyhook statements remove` takes it.',
    file_name String COMMENT 'As last imported. Empty if it was not recorded.',
    organization_id String COMMENT 'The organization that the file was imported for. Empty if none was known.',
    imported_at DateTime64(3, 'UTC') COMMENT 'When the file was last imported.',
    lines UInt64 COMMENT 'The file''s transactions, including those that other files hold too.',
    first_booked_at DateTime64(3, 'UTC') COMMENT 'When Uber booked the first of them.',
    last_booked_at DateTime64(3, 'UTC') COMMENT 'When Uber booked the last of them.',
    complete Bool COMMENT 'False while the import is under way, or if it was interrupted.',
    environment String COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        CAST(stored.statement_id, 'String') AS statement_id, any(whole.file_name) AS file_name,
        CAST(argMaxIf(stored.organization_id, stored.imported_at, notEmpty(stored.organization_id)), 'String') AS organization_id,
        toDateTime64(max(stored.imported_at), 3, 'UTC') AS imported_at, max(stored.lines) AS lines,
        min(stored.first_booked_at) AS first_booked_at, max(stored.last_booked_at) AS last_booked_at,
        toBool(notEmpty(any(whole.statement_id))) AS complete, CAST(any(stored.environment), 'String') AS environment
    FROM (
        SELECT
            statement_id, any(copy.environment) AS environment, max(copy.organization_id) AS organization_id,
            max(copy.imported_at) AS imported_at, count() AS lines, min(booked_at) AS first_booked_at, max(booked_at) AS last_booked_at
        FROM tallyhook_store.held_copies AS copy
        GROUP BY statement_id, edition
    ) AS stored
    LEFT JOIN tallyhook_store.held_statements AS whole ON stored.statement_id = whole.statement_id
    GROUP BY stored.statement_id
    SETTINGS join_use_nulls = 0
) COMMENT 'One row for each imported file that was not removed.';

CREATE OR REPLACE VIEW tallyhook.reconciliation (
    order_id String COMMENT 'Joins to receipts and statement_lines.',
    organization_id String COMMENT 'That of the receipt, or else that of the statement.',
    verdict String COMMENT 'matched, no_receipt_expected, missing_receipt, amount_differs or not_on_statement. The first two are no difference.',
    statement_amount Nullable(Decimal(18, 5)) COMMENT 'The sum of the order''s lines in all files. NULL if it has none, or they are in several currencies.',
    receipt_amount Nullable(Decimal(18, 5)) COMMENT 'The receipt''s total. NULL if there is none, it has no amount, or it is in another currency.',
    currency String COMMENT 'Of both amounts. ISO 4217, upper case. Group by it: currencies are never added together.',
    reason String COMMENT 'Why the amounts cannot be compared as they are. Usually empty.',
    occurred_at DateTime64(3, 'UTC') COMMENT 'When the order''s first line was booked; if it has none, when it was requested.',
    environment String COMMENT 'production or sandbox.',
    needs_review Bool COMMENT 'True for a difference. False for all orders where statements are used alone: no receipt has ever been announced or asked for.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT order_id, organization_id, verdict, statement_amount, receipt_amount, currency, reason, occurred_at, environment, needs_review
    FROM tallyhook_store.verdicts
) COMMENT 'One row for each order that a statement names, or that was requested in a period that statements cover.';

DROP VIEW IF EXISTS tallyhook_store.distinct_statement_lines;
DROP VIEW IF EXISTS tallyhook_store.covered_hours;
DROP TABLE IF EXISTS tallyhook_store.earlier_statement_lines SYNC SETTINGS max_table_size_to_drop = 0;
DROP TABLE IF EXISTS tallyhook_store.earlier_statements SYNC;
DROP TABLE IF EXISTS tallyhook_store.statement_contents SYNC SETTINGS max_table_size_to_drop = 0;
