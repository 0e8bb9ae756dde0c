-- title: Lines
-- kind: list
-- description: Search by name, email address, employee id, invoice, part of an order's id, or amount.
-- with: chosen_lines, found_lines
-- parameters: sort String
-- limit: 50
-- empty: No line matches.

SELECT
    booked_at, order_id, transaction_type AS type, email AS employee, country, invoice_number AS invoice,
    tax, amount, currency, account_amount AS as_billed, account_currency
FROM found_lines
ORDER BY
    if({sort:String} = 'name', email, ''),
    multiIf({sort:String} = 'largest', -cost, {sort:String} = 'smallest', cost, toDecimal64(0, 5)),
    if({sort:String} = 'oldest', booked_at, toDateTime64(0, 3, 'UTC')), booked_at DESC, event_key
