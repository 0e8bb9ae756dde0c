-- Explained differences, and closed months with their journals. A month is text such as 2026-11, in UTC.

-- +goose NO TRANSACTION
-- +goose Up

-- The latest row of an order counts. An empty note takes the explanation back.
CREATE TABLE IF NOT EXISTS tallyhook_store.explanations (
    environment LowCardinality(String),
    order_id String,
    verdict LowCardinality(String),
    currency LowCardinality(String),
    statement_amount Nullable(Decimal(18, 5)),
    receipt_amount Nullable(Decimal(18, 5)),
    note String,
    actor String,
    acted_at DateTime64(6, 'UTC')
) ENGINE = ReplacingMergeTree(acted_at)
ORDER BY (environment, order_id)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- One row for each time that a month was closed or reopened.
CREATE TABLE IF NOT EXISTS tallyhook_store.month_actions (
    environment LowCardinality(String),
    organization_id LowCardinality(String),
    month LowCardinality(String),
    acted_at DateTime64(6, 'UTC'),
    reopened Bool,
    forced Bool,
    note String,
    actor String
) ENGINE = ReplacingMergeTree
ORDER BY (environment, organization_id, month, acted_at)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- What a closing booked. The rows are stored before their closing, and count only while it is in force.
CREATE TABLE IF NOT EXISTS tallyhook_store.journal_entries (
    environment LowCardinality(String),
    organization_id LowCardinality(String),
    month LowCardinality(String),
    closed_at DateTime64(6, 'UTC'),
    position UInt32,
    booked_at DateTime('UTC'),
    order_id String,
    transaction_type LowCardinality(String),
    expense_code String,
    group_name LowCardinality(String),
    program_name LowCardinality(String),
    invoice_number String,
    amount Decimal(18, 5),
    tax Decimal(18, 5),
    currency LowCardinality(String)
) ENGINE = ReplacingMergeTree
ORDER BY (environment, organization_id, month, closed_at, position)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- The rows of month_amounts as a closing found them.
CREATE TABLE IF NOT EXISTS tallyhook_store.closed_amounts (
    environment LowCardinality(String),
    organization_id LowCardinality(String),
    month LowCardinality(String),
    closed_at DateTime64(6, 'UTC'),
    position UInt32,
    order_id String,
    statement_amount Nullable(Decimal(18, 5)),
    receipt_amount Nullable(Decimal(18, 5)),
    currency LowCardinality(String)
) ENGINE = ReplacingMergeTree
ORDER BY (environment, organization_id, month, closed_at, position)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- The closings in force. If two consoles close a month at once, the first counts.
CREATE OR REPLACE VIEW tallyhook_store.closings AS
SELECT environment, organization_id, month, acted_at AS closed_at, forced, actor
FROM (
    SELECT *, maxIf(acted_at, reopened) OVER (PARTITION BY environment, organization_id, month) AS reopened_at
    FROM tallyhook_store.month_actions FINAL
)
WHERE NOT reopened AND acted_at > reopened_at
QUALIFY row_number() OVER (PARTITION BY environment, organization_id, month ORDER BY acted_at) = 1;

CREATE OR REPLACE VIEW tallyhook_store.booked_entries AS
SELECT * FROM tallyhook_store.journal_entries FINAL
WHERE (environment, organization_id, month, closed_at) IN (SELECT environment, organization_id, month, closed_at FROM tallyhook_store.closings);

-- What Uber charged. A line whose file does not give the account's currency stays in its own.
CREATE OR REPLACE VIEW tallyhook_store.charges AS
SELECT
    environment, organization_id, booked_at, order_id, transaction_type, expense_code, group_name, program_name, invoice_number,
    account_amount IS NOT NULL AS as_billed,
    ifNull(account_amount, line.amount) AS amount,
    if(as_billed, account_currency, line.currency) AS currency,
    coalesce(if(as_billed, account_tax, NULL), if(currency = line.currency, line.tax, NULL), toDecimal64(0, 5)) AS tax
FROM tallyhook.statement_lines AS line
WHERE transaction_type != 'payment';

-- Each order's two amounts, and each month's fees under an empty order_id.
CREATE OR REPLACE VIEW tallyhook_store.month_amounts AS
SELECT environment, organization_id, occurred_at, order_id, statement_amount, receipt_amount, currency, verdict = 'matched' AS matched
FROM tallyhook_store.verdicts
UNION ALL
SELECT
    CAST(line.environment, 'String'), CAST(line.organization_id, 'String'), toDateTime64(toStartOfMonth(booked_at), 3, 'UTC') AS first_day, '',
    toNullable(toDecimal64(sum(amount), 5)), NULL, CAST(line.currency, 'String'), 0
FROM tallyhook.statement_lines AS line
WHERE line.order_id = '' AND transaction_type != 'payment'
GROUP BY line.environment, line.organization_id, first_day, line.currency;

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
    needs_review Bool COMMENT 'True for a difference that is not explained. False for all orders where statements are used alone: no receipt has ever been announced or asked for.',
    explanation String COMMENT 'The note with which the difference was explained. Empty if there is none, or an amount has changed since.',
    explained_by String COMMENT 'Who wrote that note.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    WITH notEmpty(given.note) AND given.verdict = judged.verdict AND given.currency = judged.currency
        AND ifNull(given.statement_amount = judged.statement_amount, given.statement_amount IS NULL AND judged.statement_amount IS NULL)
        AND ifNull(given.receipt_amount = judged.receipt_amount, given.receipt_amount IS NULL AND judged.receipt_amount IS NULL) AS explained
    SELECT
        judged.order_id AS order_id, organization_id, judged.verdict AS verdict, judged.statement_amount AS statement_amount,
        judged.receipt_amount AS receipt_amount, judged.currency AS currency, reason, occurred_at, judged.environment AS environment,
        toBool(judged.needs_review AND NOT explained) AS needs_review,
        if(explained, given.note, '') AS explanation, if(explained, given.actor, '') AS explained_by
    FROM tallyhook_store.verdicts AS judged
    LEFT JOIN (SELECT * FROM tallyhook_store.explanations FINAL) AS given
        ON judged.environment = given.environment AND judged.order_id = given.order_id
    SETTINGS join_use_nulls = 0, query_plan_join_swap_table = 'false'
) COMMENT 'One row for each order that a statement names, or that was requested in a period that statements cover.';

-- The month after a closed one is listed even without lines, because it takes the late changes.
CREATE OR REPLACE VIEW tallyhook.months (
    month String COMMENT 'Such as 2026-11, in UTC.',
    organization_id String COMMENT 'Each organization closes its own months. Empty for statements that were imported without one.',
    state String COMMENT 'open or closed.',
    lines UInt64 COMMENT 'The statement lines that were booked in the month.',
    closed_at Nullable(DateTime64(3, 'UTC')) COMMENT 'NULL while the month is open.',
    closed_by String COMMENT 'Who closed it.',
    forced Bool COMMENT 'True if it was closed although something was left to do.',
    environment String COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        month, organization_id, if(closed_at IS NULL, 'open', 'closed') AS state, sum(line_count) AS lines,
        toDateTime64(max(closing_time), 3, 'UTC') AS closed_at, max(closer) AS closed_by, toBool(max(was_forced)) AS forced, environment
    FROM (
        SELECT
            CAST(line.environment, 'String') AS environment, CAST(line.organization_id, 'String') AS organization_id,
            formatDateTime(toStartOfMonth(booked_at), '%Y-%m') AS month, count() AS line_count, NULL AS closing_time, '' AS closer, false AS was_forced
        FROM tallyhook.statement_lines AS line
        GROUP BY line.environment, line.organization_id, toStartOfMonth(booked_at)
        UNION ALL
        SELECT environment, organization_id, month, 0, closed_at, actor, forced FROM tallyhook_store.closings
        UNION ALL
        SELECT environment, organization_id, formatDateTime(addMonths(toDate(concat(month, '-01')), 1), '%Y-%m'), 0, NULL, '', false
        FROM tallyhook_store.closings
    )
    GROUP BY environment, organization_id, month
) COMMENT 'One row for each month of an organization that has statement lines, is closed, or follows a closed one.';

-- The first half has the orders that a closing knew, and the second those that it did not.
-- A receipt that was missing at the close is no change if it matches the statement.
CREATE OR REPLACE VIEW tallyhook.late_changes (
    month String COMMENT 'The closed month, such as 2026-11.',
    order_id String COMMENT 'Joins to receipts and statement_lines. Empty for the month''s fees.',
    closed_amount Decimal(18, 5) COMMENT 'The amount when the month was closed. 0 if the order had none.',
    amount Decimal(18, 5) COMMENT 'The amount now. 0 if its statement was removed.',
    currency String COMMENT 'Of both amounts. ISO 4217, upper case. Group by it: currencies are never added together.',
    basis String COMMENT 'statement if the order''s lines changed, and both amounts are their sum. receipt if only the receipt did, which is booked once a statement bills it.',
    organization_id String COMMENT 'The organization whose month it is.',
    environment String COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    WITH
        at_close AS (
            SELECT
                CAST(kept.environment, 'String') AS environment, CAST(kept.organization_id, 'String') AS organization_id,
                CAST(kept.month, 'String') AS month, order_id, statement_amount, receipt_amount, CAST(kept.currency, 'String') AS currency,
                if(order_id = '', concat(organization_id, ' ', month), lower(order_id)) AS subject
            FROM tallyhook_store.closed_amounts AS kept FINAL
            WHERE (kept.environment, kept.organization_id, kept.month, closed_at)
                IN (SELECT environment, organization_id, month, closed_at FROM tallyhook_store.closings)
        ),
        at_present AS (
            SELECT *, formatDateTime(occurred_at, '%Y-%m') AS month, if(order_id = '', concat(organization_id, ' ', month), lower(order_id)) AS subject
            FROM tallyhook_store.month_amounts
        )
    SELECT
        month, order_id, if(basis = 'statement', billed_then, receipt_then) AS closed_amount,
        if(basis = 'statement', billed_now, receipt_now) AS amount, currency,
        if(billed_then != billed_now, 'statement', 'receipt') AS basis, organization_id, environment
    FROM (
        SELECT
            closed.month AS month, closed.order_id AS order_id, closed.currency AS currency,
            closed.organization_id AS organization_id, closed.environment AS environment,
            ifNull(closed.statement_amount, toDecimal64(0, 5)) AS billed_then, ifNull(present.statement_amount, toDecimal64(0, 5)) AS billed_now,
            ifNull(closed.receipt_amount, billed_then) AS receipt_then,
            if(present.matched AND closed.receipt_amount IS NULL, receipt_then, ifNull(present.receipt_amount, receipt_then)) AS receipt_now
        FROM at_present AS present
        RIGHT JOIN at_close AS closed
            ON present.environment = closed.environment AND present.subject = closed.subject AND present.currency = closed.currency
        UNION ALL
        SELECT
            present.month, present.order_id, present.currency, present.organization_id, present.environment,
            toDecimal64(0, 5), ifNull(present.statement_amount, toDecimal64(0, 5)), toDecimal64(0, 5), ifNull(present.receipt_amount, toDecimal64(0, 5))
        FROM at_present AS present
        LEFT ANTI JOIN at_close AS closed
            ON present.environment = closed.environment AND present.month = closed.month
                AND present.subject = closed.subject AND present.currency = closed.currency
        WHERE (present.environment, present.organization_id, present.month) IN (SELECT environment, organization_id, month FROM tallyhook_store.closings)
    )
    WHERE closed_amount != amount
    SETTINGS join_use_nulls = 0, query_plan_join_swap_table = 'false'
) COMMENT 'One row for each order that changed after its month was closed, and one for that month''s fees if they did.';

-- This is read from the projection by_file. All copies of a line give the same currencies, so it needs no FINAL.
CREATE OR REPLACE VIEW tallyhook_store.file_currencies AS
SELECT statement_id, environment, organization_id, currency, if(in_account_currency, currency, account_currency) AS billed_in,
    uniqHLL12(event_key) AS about_lines
FROM tallyhook_store.statement_copies
GROUP BY statement_id, environment, organization_id, currency, in_account_currency, account_currency
HAVING max(imported_at) > (SELECT maxMap(map(statement_id, removed_at)) FROM tallyhook_store.statement_removals)[statement_id];

CREATE OR REPLACE VIEW tallyhook.billing_currencies (
    organization_id String COMMENT 'Empty for statements that were imported without one.',
    account_currency String COMMENT 'The currency in which Uber bills the organization, by its latest statement that gives one.',
    environment String COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        CAST(file.organization_id, 'String') AS organization_id, CAST(argMax(billed.billed_in, last_booked_at), 'String') AS account_currency,
        CAST(file.environment, 'String') AS environment
    FROM tallyhook_store.held_statements AS file
    JOIN tallyhook_store.file_currencies AS billed USING (statement_id)
    WHERE notEmpty(billed.billed_in)
    GROUP BY file.environment, file.organization_id
) COMMENT 'One row for each organization whose statements show the currency of its account.';

-- The filters cover all history, and FINAL would make them take longer than the page that they are on.
-- Unlike a count, the estimate of distinct keys does not grow with copies that are not merged yet.
CREATE OR REPLACE VIEW tallyhook.filter_choices (
    basis String COMMENT 'receipt or statement.',
    organization_id LowCardinality(String) COMMENT 'Empty for statements that were imported without one.',
    organization_name LowCardinality(String) COMMENT 'Its name on the receipts. Empty for statements.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Empty for receipts without one.',
    weight UInt64 COMMENT 'An estimate of the receipts or lines, for putting the commonest first. It is no count.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT 'receipt' AS basis, organization_id, organization_name, currency, uniqHLL12(row_key) AS weight, environment
    FROM tallyhook_store.receipts
    GROUP BY environment, organization_id, organization_name, currency
    UNION ALL
    SELECT 'statement', organization_id, toLowCardinality(''), currency, sum(about_lines), environment
    FROM tallyhook_store.file_currencies
    GROUP BY environment, organization_id, currency
) COMMENT 'One row for each organization and currency that the dashboards offer. A value that only a replaced row had may stay for a while.';
