-- title: Statement lines
-- kind: table
-- description: What Uber booked for this order. Tax and tip are part of the amount.
-- parameters: environment String, order String
-- empty: No imported statement names this order.

SELECT
    booked_at, transaction_type AS type, invoice_number AS invoice, payment_method,
    tax, tip, amount, currency, account_amount AS as_billed, account_currency
FROM statement_lines
WHERE environment = {environment:String} AND order_id = {order:String}
ORDER BY booked_at, event_key
