-- title: Payments
-- kind: list
-- description: Search by email address, part of an id, or amount. Choose a payment to see its events.
-- with: found_payments
-- parameters: sort String
-- limit: 50
-- empty: No payment matches.

SELECT occurred_at, transaction_id, known_status AS status, customer_email AS customer, problem, amount, currency
FROM found_payments
ORDER BY
    if({sort:String} = 'name', customer_email, ''),
    multiIf({sort:String} = 'largest', -amount, {sort:String} = 'smallest', amount, toDecimal64(0, 5)),
    if({sort:String} = 'oldest', occurred_at, toDateTime64(0, 3, 'UTC')), occurred_at DESC, transaction_id
