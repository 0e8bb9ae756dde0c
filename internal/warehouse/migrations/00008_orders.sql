-- +goose NO TRANSACTION
-- +goose Up

-- The copies in files that were not removed. standing orders the copies of one line, and the highest counts.
CREATE OR REPLACE VIEW tallyhook_store.held_copies AS
SELECT
    copy.*, copy_key, order_key, slot, occurrence, has_order,
    (NOT in_account_currency, employee_paid IS NOT NULL, account_amount IS NOT NULL, value_count,
        CAST(notEmpty(organization_id), 'Bool'), toSecond(booked_at) != 0, imported_at, copy_key) AS standing
FROM tallyhook_store.statement_copies AS copy FINAL
LEFT JOIN (SELECT statement_id AS removed_id, max(removed_at) AS removed_at FROM tallyhook_store.statement_removals GROUP BY removed_id) AS removal
    ON copy.statement_id = removal.removed_id
WHERE imported_at > ifNull(removed_at, toDateTime64(0, 6, 'UTC'));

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

-- The copies that another copy of the same slot replaces. A foreign order's line
-- has another amount in a file that gives only the account's currency; it counts
-- once, in the currency of the order.
CREATE OR REPLACE VIEW tallyhook_store.replaced_copies AS
SELECT copy_key
FROM tallyhook_store.held_copies
WHERE slot IN (SELECT slot FROM tallyhook_store.statement_copies GROUP BY slot HAVING count() > 1)
WINDOW same_slot AS (PARTITION BY slot)
QUALIFY row_number() OVER (PARTITION BY slot, amount, currency, occurrence ORDER BY standing DESC) > 1
    OR (in_account_currency AND NOT min(in_account_currency) OVER same_slot AND min(currency) OVER same_slot != max(currency) OVER same_slot);

-- Fees and payments. ordinal numbers the equal ones of a file, whether or not they have ids.
CREATE OR REPLACE VIEW tallyhook_store.account_copies AS
SELECT
    *,
    (environment, transaction_type, toRelativeMinuteNum(booked_at), amount, currency) AS transaction,
    row_number() OVER (PARTITION BY statement_id, edition, transaction ORDER BY reference, occurrence) AS ordinal
FROM tallyhook_store.held_copies
WHERE NOT has_order;

-- A fee without an id is the same as an equal one in another slot if both are
-- of one account: they have the same organization, one has none, or their files
-- share an order. The copy with an id counts, or else the one with an organization.
CREATE OR REPLACE VIEW tallyhook_store.replaced_account_copies AS
SELECT copy.copy_key AS copy_key
FROM tallyhook_store.account_copies AS copy
JOIN tallyhook_store.account_copies AS other USING (transaction, ordinal)
WHERE empty(copy.reference) AND copy.slot != other.slot
    AND (notEmpty(other.reference), notEmpty(other.organization_id), other.standing) > (0, notEmpty(copy.organization_id), copy.standing)
    AND (copy.organization_id = '' OR other.organization_id = '' OR other.organization_id = copy.organization_id
        OR (copy.statement_id, other.statement_id) IN (
            SELECT DISTINCT arrayJoin(files), arrayJoin(arrayReverse(files))
            FROM (
                SELECT groupUniqArray(statement_id) AS files
                FROM tallyhook_store.statement_copies
                WHERE has_order AND statement_id IN (
                    SELECT arrayJoin(groupUniqArray(statement_id)) FROM tallyhook_store.statement_copies WHERE NOT has_order
                    GROUP BY toRelativeMinuteNum(booked_at), amount HAVING uniqExact(organization_id) > 1)
                GROUP BY order_key HAVING min(organization_id) != max(organization_id))));

CREATE OR REPLACE VIEW tallyhook_store.distinct_statement_lines AS
SELECT * FROM tallyhook_store.held_copies
WHERE copy_key NOT IN (
    SELECT copy_key FROM tallyhook_store.replaced_copies
    UNION ALL SELECT copy_key FROM tallyhook_store.replaced_account_copies);

-- The distinct lines that belong to orders.
CREATE OR REPLACE VIEW tallyhook_store.order_lines AS
SELECT
    * REPLACE (
        if(in_account_currency, amount, account_amount) AS account_amount,
        if(in_account_currency, currency, account_currency) AS account_currency)
FROM tallyhook_store.held_copies
WHERE has_order AND copy_key NOT IN (SELECT copy_key FROM tallyhook_store.replaced_copies);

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
            FROM tallyhook_store.held_statements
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
    environment LowCardinality(String) COMMENT 'production or sandbox.',
    account_amount Nullable(Decimal(18, 5)) COMMENT 'What Uber bills for the line, in account_currency. 0 for a payment. NULL if the file does not give it.',
    account_tax Nullable(Decimal(18, 5)) COMMENT 'The tax within account_amount. NULL if the file does not give it.',
    account_currency LowCardinality(String) COMMENT 'The currency in which Uber bills the account. Empty if the file does not give it.',
    employee_paid Nullable(Decimal(18, 5)) COMMENT 'What the employee or guest paid on top of amount, in currency. NULL if the file does not give it.',
    network_transaction_id String COMMENT 'The card network''s id of the charge.',
    voucher_campaign_id LowCardinality(String) COMMENT 'The voucher campaign that paid for the order. The voucher''s code is in no view.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    WITH transaction_type = 'payment' AS is_payment
    SELECT
        event_key, order_id, organization_id, transaction_type, booked_at,
        if(is_payment, toDecimal64(0, 5), line.amount) AS amount,
        if(is_payment, NULL, line.tax) AS tax,
        if(is_payment, NULL, line.tip) AS tip,
        if(is_payment, line.amount, NULL) AS payment_amount,
        currency, expense_code, expense_memo, first_name, last_name, email, employee_id, group_name,
        program_name, service, city, country, payment_method, invoice_number, environment,
        if(in_account_currency, line.amount, line.account_amount) * (NOT is_payment) AS account_amount,
        multiIf(is_payment, NULL, in_account_currency, line.tax, line.account_tax) AS account_tax,
        toLowCardinality(if(in_account_currency, currency, line.account_currency)) AS account_currency,
        employee_paid, network_transaction_id, voucher_campaign_id
    FROM tallyhook_store.distinct_statement_lines AS line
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

-- The receipts stream past a hash table of the statements' orders, never the
-- other way round. PREWHERE spares FINAL the receipts that cannot matter; it
-- chooses by key alone, so it keeps every version of an order or none.
-- An order with only a tip or an adjustment, requested outside the covered
-- hours, has its fare in a file that is not imported, and so no verdict.
CREATE OR REPLACE VIEW tallyhook_store.verdicts AS
    WITH
        receipt.found AS has_receipt,
        billed.found AS has_lines,
        billed.low_code = billed.high_code AS one_currency,
        receipt.currency = billed.currency AS same_currency,
        ifNull(one_currency AND same_currency AND receipt.amount = billed.amount, false) AS equal,
        ifNull(one_currency AND same_currency AND receipt.amount = billed.amount + billed.employee_paid, false) AS equal_with_share,
        equal OR equal_with_share AS agrees,
        (SELECT count() FROM (
            (SELECT 1 FROM tallyhook_store.receipts LIMIT 1) UNION ALL
            (SELECT 1 FROM tallyhook_store.deliveries WHERE source IN ('receipt', 'receipt_lookup') LIMIT 1))) > 0 AS uses_receipts
    SELECT
        if(has_receipt, receipt.order_id, billed.order_id) AS order_id,
        CAST(if(has_receipt, receipt.organization_id, billed.organization_id), 'String') AS organization_id,
        CAST(multiIf(
            NOT has_lines, 'not_on_statement',
            NOT has_receipt AND billed.is_central, 'no_receipt_expected',
            NOT has_receipt, 'missing_receipt',
            agrees, 'matched',
            'amount_differs'), 'String') AS verdict,
        if(has_lines AND one_currency, billed.amount, NULL) AS statement_amount,
        if(same_currency OR NOT has_lines, receipt.amount, NULL) AS receipt_amount,
        CAST(if(has_lines, billed.currency, receipt.currency), 'String') AS currency,
        CAST(multiIf(
            NOT one_currency, 'the lines are in several currencies',
            verdict = 'no_receipt_expected', 'Uber serves no receipts for Uber Central',
            equal OR NOT has_lines OR NOT has_receipt, '',
            equal_with_share, concat('the receipt includes ', toString(billed.employee_paid), ' that the employee paid'),
            receipt.amount IS NULL, 'the receipt has no amount',
            NOT same_currency, 'the receipt is in another currency',
            NOT billed.has_fare, 'no statement has the fare',
            ''), 'String') AS reason,
        if(has_lines, billed.booked_at, assumeNotNull(receipt.requested_at)) AS occurred_at,
        CAST(if(has_receipt, receipt.environment, billed.environment), 'String') AS environment,
        toBool(assumeNotNull(uses_receipts) AND verdict NOT IN ('matched', 'no_receipt_expected')) AS needs_review
    FROM (
        SELECT
            true AS found, row_key, order_id, organization_id, environment, requested_at, amount, currency,
            (environment, organization_id, intDiv(toUnixTimestamp64Milli(ifNull(requested_at, toDateTime64(0, 3, 'UTC'))), 3600000))
                IN (SELECT environment, organization_id, covered_hour FROM tallyhook_store.covered_hours) AS covered
        FROM tallyhook_store.receipts FINAL
        PREWHERE toUInt64(row_key) IN (
            SELECT toUInt64(order_key) FROM tallyhook_store.statement_copies
            UNION ALL
            SELECT toUInt64(row_key) FROM tallyhook_store.receipts
            WHERE intDiv(toUnixTimestamp64Milli(requested_at), 3600000) IN (SELECT covered_hour FROM tallyhook_store.covered_hours)
        )
    ) AS receipt
    FULL JOIN (
        SELECT
            true AS found, order_key, any(line.order_id) AS order_id, max(line.organization_id) AS organization_id,
            any(line.environment) AS environment, min(line.booked_at) AS booked_at,
            toDecimal64(sum(line.amount), 5) AS amount, toDecimal64(abs(sum(ifNull(line.employee_paid, 0))), 5) AS employee_paid,
            min(reinterpretAsUInt32(line.currency)) AS low_code, max(reinterpretAsUInt32(line.currency)) AS high_code,
            reinterpretAsString(low_code) AS currency,
            max(transaction_type NOT IN ('tip', 'adjustment')) AS has_fare,
            max(match(service, '(?i)^(uber )?central *([|]|$)')) AS is_central
        FROM tallyhook_store.order_lines AS line
        GROUP BY order_key
    ) AS billed ON receipt.row_key = billed.order_key
    WHERE receipt.covered OR billed.has_fare OR agrees OR NOT has_receipt
    SETTINGS use_index_for_in_with_subqueries = 0, join_use_nulls = 0, query_plan_join_swap_table = 'false';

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

-- The receipts stream past the statements' orders, which alone are held in memory. An order
-- without a receipt has a row for each currency that its lines use; one with a receipt has one row.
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
    group_name LowCardinality(String) COMMENT 'The employee''s group, from the statement.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        order_id, organization_id, toLowCardinality('receipt') AS basis, order_type, product_name, program_name,
        email AS employee, city, ifNull(requested_at, toDateTime64(fetched_at, 3, 'UTC')) AS occurred_at,
        toBool(requested_at IS NOT NULL) AS has_time,
        if(receipt.amount = billed.amount + billed.employee_paid AND receipt.currency = billed.currency, billed.amount, receipt.amount) AS amount,
        receipt.currency AS currency, environment,
        billed.account_amount AS account_amount, toLowCardinality(billed.account_currency) AS account_currency,
        billed.expense_code AS expense_code, toLowCardinality(billed.group_name) AS group_name
    FROM tallyhook_store.receipts AS receipt FINAL
    LEFT ANY JOIN (
        SELECT
            order_key, toDecimal64(sum(line.amount), 5) AS amount, toDecimal64(abs(sum(ifNull(line.employee_paid, 0))), 5) AS employee_paid,
            if(min(line.currency) = max(line.currency), max(line.currency), '') AS currency,
            if(min(line.account_currency) = max(line.account_currency), max(line.account_currency), '') AS account_currency,
            if(notEmpty(account_currency), toDecimal64(sum(line.account_amount), 5), NULL) AS account_amount,
            max(line.expense_code) AS expense_code, max(line.group_name) AS group_name
        FROM tallyhook_store.order_lines AS line
        GROUP BY order_key
    ) AS billed ON receipt.row_key = billed.order_key
    SETTINGS join_use_nulls = 0, query_plan_join_swap_table = 'false'
    UNION ALL
    SELECT
        any(line.order_id), toLowCardinality(max(line.organization_id)), toLowCardinality('statement'),
        toLowCardinality(multiIf(max(service) = '', '', max(service) ILIKE '%eats%', 'eats', 'rides')),
        toLowCardinality(max(service)), toLowCardinality(max(line.program_name)),
        max(multiIf(line.email != '', line.email, line.employee_id != '', line.employee_id, trim(concat(first_name, ' ', last_name)))),
        toLowCardinality(max(line.city)), min(booked_at), true, toNullable(toDecimal64(sum(line.amount), 5)), line.currency, line.environment,
        if(notEmpty(billed_in), toDecimal64(sum(line.account_amount), 5), NULL),
        toLowCardinality(if(min(line.account_currency) = max(line.account_currency), max(line.account_currency), '') AS billed_in),
        max(line.expense_code), toLowCardinality(max(line.group_name))
    FROM tallyhook_store.receipts AS receipt
    RIGHT ANTI JOIN tallyhook_store.order_lines AS line ON receipt.row_key = line.order_key
    GROUP BY order_key, line.currency, line.environment
    SETTINGS query_plan_join_swap_table = 'false'
) COMMENT 'One row for each order: its receipt, or else what the statements say of it, in each currency that they use. Fees of the account are only in statement_lines.';

DROP TABLE IF EXISTS tallyhook_store.earlier_statement_lines SYNC SETTINGS max_table_size_to_drop = 0;
DROP TABLE IF EXISTS tallyhook_store.earlier_statements SYNC;
DROP TABLE IF EXISTS tallyhook_store.statement_contents SYNC SETTINGS max_table_size_to_drop = 0;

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
    FROM tallyhook_store.receipts FINAL
    ARRAY JOIN document_types AS document_type, document_ids AS document_id, document_urls AS url
) COMMENT 'One row for each invoice or other document of a receipt.';
