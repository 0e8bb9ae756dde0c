-- +goose NO TRANSACTION
-- +goose Up

-- Whether an order has a receipt never changes back, so that check needs no
-- FINAL. The receipts stream past the lines, which alone are held in memory.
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
    amount Nullable(Decimal(18, 5)) COMMENT 'The receipt''s total, or the sum of the order''s lines, in major units. NULL when the receipt''s could not be read.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        order_id, organization_id, toLowCardinality('receipt') AS basis, order_type, product_name, program_name,
        email AS employee, city, ifNull(requested_at, toDateTime64(fetched_at, 3, 'UTC')) AS occurred_at,
        toBool(requested_at IS NOT NULL) AS has_time, amount, currency, environment
    FROM tallyhook_store.receipts FINAL
    UNION ALL
    SELECT
        any(line.order_id), toLowCardinality(max(line.organization_id)), toLowCardinality('statement'),
        toLowCardinality(multiIf(max(service) = '', '', max(service) ILIKE '%eats%', 'eats', 'rides')),
        toLowCardinality(max(service)), toLowCardinality(max(line.program_name)),
        max(multiIf(line.email != '', line.email, line.employee_id != '', line.employee_id, trim(concat(first_name, ' ', last_name)))),
        toLowCardinality(max(line.city)), min(booked_at), true, toNullable(toDecimal64(sum(line.amount), 5)), line.currency, line.environment
    FROM tallyhook_store.receipts AS receipt
    RIGHT ANTI JOIN tallyhook_store.distinct_statement_lines AS line ON receipt.row_key = line.order_key
    WHERE notEmpty(line.order_id) AND transaction_type != 'payment'
    GROUP BY order_key, line.currency, line.environment
    SETTINGS query_plan_join_swap_table = 'false'
) COMMENT 'One row for each order: its receipt, or else what the statements say of it, in each currency that they use. Fees of the account are only in statement_lines.';

-- All copies of an event name the same order, so choosing orders before FINAL
-- parts no copies. Keys of a fixed size, and the amount packed below the time of
-- its fetch, group much faster than text and argMin do.
CREATE OR REPLACE VIEW tallyhook.fare_changes (
    order_id String COMMENT 'Joins to receipts.',
    organization_id String COMMENT 'The organization that placed the order.',
    first_amount Decimal(18, 5) COMMENT 'The total as first fetched for a webhook, in major units.',
    last_amount Decimal(18, 5) COMMENT 'The total as last fetched for one. A tip changes it too.',
    currency String COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    changed_at DateTime64(3, 'UTC') COMMENT 'Uber''s time of the order''s last event.',
    environment String COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    WITH
        bitShiftLeft(toUInt128(toUnixTimestamp64Micro(fetched_at)), 64) + reinterpretAsUInt64(assumeNotNull(amount)) AS fetched,
        CAST(reinterpretAsUInt32(event.currency), 'UInt32') AS currency_key,
        CAST(event.environment = 'sandbox', 'UInt8') AS in_sandbox
    SELECT
        any(event.order_id) AS order_id, CAST(any(event.organization_id), 'String') AS organization_id,
        reinterpret(toInt64(min(fetched)), 'Decimal(18, 5)') AS first_amount,
        reinterpret(toInt64(max(fetched)), 'Decimal(18, 5)') AS last_amount,
        reinterpretAsString(currency_key) AS currency, max(occurred_at) AS changed_at,
        if(in_sandbox, 'sandbox', 'production') AS environment
    FROM tallyhook_store.receipt_events AS event FINAL
    PREWHERE toUInt32(order_key) IN (SELECT toUInt32(order_key) FROM tallyhook_store.receipt_events WHERE status = 'updated')
    WHERE amount IS NOT NULL
    GROUP BY order_key, currency_key, in_sandbox
    HAVING first_amount != last_amount
) COMMENT 'One row for each order whose total changed between its webhooks. A change made before the first fetch cannot be seen.';
