-- 36 months of business, in the tables of format 1. Each run adds the orders from `first` on,
-- `count` of them, but only every `stride`th, as one part of each table.
--
-- Every order has a receipt, is on a monthly statement, and has a payment. A fifth of the orders
-- get a tip, which is booked three hours later. There is one voucher event for every 20 orders, and one refund for every 500.

CREATE OR REPLACE VIEW tallyhook_store.made_orders AS
SELECT
    number AS n, intHash64(n) AS h, n % 5 = 2 AS changed,
    toString(reinterpretAsUUID(sipHash128(n))) AS order_id,
    if(n % 150 = 7, 'sandbox', 'production') AS environment,
    concat('organization-', toString(h % 3)) AS organization_id,
    if(n % 4 = 1, 'Uber Eats', ['UberX', 'Comfort', 'Green', 'UberXL', 'Black'][1 + h % 5]) AS product,
    concat('Program ', toString(h % 17)) AS program,
    concat('E', toString(h % 20011)) AS employee_id,
    concat('employee', toString(h % 20011), '@example.com') AS email,
    concat('City ', toString(h % 199)) AS city,
    if(h % 11 < 8, 'USD', ['EUR', 'GBP', 'JPY'][h % 11 - 7]) AS currency,
    toDecimal64(500 + h % 9001, 5) / 100 AS fare,
    toDateTime64({end:UInt32} - intDiv(({orders:UInt32} - n) * 1096 * 86400, {orders:UInt32}), 3, 'UTC') AS at
FROM (SELECT number FROM numbers({first:UInt32}, {count:UInt32}) WHERE intHash32(number) % {stride:UInt32} = 0);

INSERT INTO tallyhook_store.receipts (
    environment, order_id, organization_id, organization_name, order_type, status, product_name, program_name,
    employee_id, email, city, country, requested_at, amount, currency, fetched_at)
SELECT
    environment, order_id, organization_id, upper(organization_id), if(n % 4 = 1, 'eats', 'rides'), 'completed', product, program,
    employee_id, email, city, 'United States', at, if(n % 10007 = 1, NULL, fare + 2 * changed), currency, now64(6)
FROM tallyhook_store.made_orders;

INSERT INTO tallyhook_store.receipt_events (
    event_key, environment, order_id, organization_id, transaction_id, status, occurred_at, amount, currency, fetched_at)
SELECT
    toString(reinterpretAsUUID(sipHash128(n, step))), environment, order_id, organization_id,
    toString(reinterpretAsUUID(sipHash128(h, step))), if(step = 0, 'created', 'updated'), at + step, fare + 2 * step, currency, at + step + 1
FROM tallyhook_store.made_orders ARRAY JOIN range(1 + changed) AS step;

CREATE OR REPLACE VIEW tallyhook_store.made_lines AS
SELECT
    concat(organization_id, environment, toString(toYYYYMM(booked_at))) AS statement_id, concat(hex(sipHash128(step, n)), '-1') AS event_key,
    environment, organization_id, if(n % 1009 = 3, reverse(made.order_id), made.order_id) AS order_id, if(step = 0, 'fare', 'tip') AS transaction_type,
    at + step * 3 * 3600 AS booked_at, if(step = 0, fare + (n % 997 = 5), toDecimal64(2, 5)) AS amount, if(step = 0, fare / 10, 0) AS tax, currency,
    toBool(currency = 'USD') AS in_account_currency, concat('CODE-', toString(h % 41)) AS expense_code, email, employee_id, program AS program_name,
    product AS service, city, toDateTime64(toStartOfMonth(booked_at), 6, 'UTC') AS imported_at
FROM tallyhook_store.made_orders AS made ARRAY JOIN range(1 + changed) AS step;

INSERT INTO tallyhook_store.statement_lines (
    event_key, environment, organization_id, order_id, transaction_type, booked_at, amount, tax, currency, in_account_currency,
    expense_code, email, employee_id, program_name, service, city, imported_at)
SELECT * EXCEPT statement_id FROM tallyhook_store.made_lines;

INSERT INTO tallyhook_store.statement_contents (statement_id, event_key, order_id, imported_at)
SELECT statement_id, event_key, order_id, imported_at FROM tallyhook_store.made_lines;

INSERT INTO tallyhook_store.payloads (received_at, source, event_key, body)
SELECT imported_at, 'statement', event_key, concat('{"environment":"', environment, '","line":', formatRowNoNewline('JSONEachRow',
    statement_id, organization_id, order_id, transaction_type, toUnixTimestamp64Micro(booked_at) AS booked_at_us, toInt64(amount * 100000) AS amount_e5,
    toInt64(tax * 100000) AS tax_e5, currency, in_account_currency, expense_code, email, employee_id, program_name, service, city), '}')
FROM tallyhook_store.made_lines
SETTINGS min_insert_block_size_rows = 200000, output_format_json_quote_64bit_integers = 0;

INSERT INTO tallyhook_store.statements (statement_id, environment, organization_id, first_booked_at, last_booked_at, imported_at)
SELECT
    concat(organization_id, environment, toString(toYYYYMM(at))), environment, organization_id,
    toStartOfMonth(min(at)), addMonths(toDateTime(toStartOfMonth(min(at)), 'UTC'), 1) - 1, now64(6)
FROM tallyhook_store.made_orders
GROUP BY environment, organization_id, toYYYYMM(at);

INSERT INTO tallyhook_store.payments (
    transaction_id, event_key, event, status, stage, amount, amount_minor, currency, customer_email, completed_at, occurred_at, verification)
SELECT
    order_id, concat(order_id, ':', step.1, ':', step.2), step.1, step.2, step.3, fare, toInt64(fare * 100), currency, email,
    if(step.2 = 'failed', NULL, at), at, 'confirmed'
FROM tallyhook_store.made_orders
ARRAY JOIN multiIf(
    h % 23 < 2, [('payment.failed', 'failed', 23)],
    h % 23 = 2, [('payment.completed', 'succeeded', 31), ('payment.refunded', 'refunded', 42)],
    h % 23 = 3, [('payment.completed', 'succeeded', 31), ('payment.disputed', 'disputed', 51)],
    [('payment.completed', 'succeeded', 31)]) AS step;

INSERT INTO tallyhook_store.voucher_events (
    event_key, environment, event_type, program_id, organization_id, code_uuid, currency, occurred_at,
    recipient_codes, recipient_names, recipient_emails, recipient_successes, received_at)
WITH range(if(n % 1000 = 0, 50, 0)) AS recipients
SELECT
    order_id, environment,
    concat('voucher_program_code_', multiIf(n % 1000 = 0, 'distributed', n % 60 = 0, 'claimed', 'redeemed')),
    concat('program-', toString(intDiv(n, 5000))), organization_id, order_id, currency, at,
    arrayMap(i -> order_id, recipients), arrayMap(i -> employee_id, recipients), arrayMap(i -> email, recipients),
    arrayMap(i -> i != 7, recipients), at
FROM tallyhook_store.made_orders
WHERE n % 20 = 0;

INSERT INTO tallyhook_store.voucher_programs (
    environment, program_id, organization_id, name, status, starts_at, ends_at, usage_amount, exposure, currency, claim_count, trip_count, fetched_at)
SELECT
    environment, concat('program-', toString(intDiv(n, 5000))), organization_id, program, 'active', at, at + INTERVAL 30 DAY,
    fare * 10, 5000, currency, 80, 160, now64(6)
FROM tallyhook_store.made_orders
WHERE n % 5000 = 0;

INSERT INTO tallyhook_store.refunds (refund_id, amount, currency, environment, requested_at, status, updated_at)
SELECT order_id, fare, currency, environment, at, if(h % 13 = 0, 'pending', 'succeeded'), at
FROM tallyhook_store.made_orders
WHERE n % 500 = 0;

INSERT INTO tallyhook_store.deliveries (source, event_key, event_type, subject_id, environment, received_at, updated_at, state, reason, attempts)
SELECT
    event.1, toString(reinterpretAsUUID(sipHash128(n, event.2))), concat(event.1, '.event'), order_id, environment, at, at + 1,
    multiIf(n % 10007 = 2, 'dead', n % 10007 = 3, 'pending', 'stored') AS state, if(state = 'stored', '', 'Uber answered 404'), 1
FROM tallyhook_store.made_orders
ARRAY JOIN arrayFilter((event, occurs) -> occurs,
    [('receipt', 0), ('receipt', 1), ('ultrapay', 2), ('voucher', 3), ('statement', 4), ('statement', 5)],
    [1, changed, 1, n % 20 = 0, 1, changed]) AS event;
