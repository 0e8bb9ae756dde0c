-- title: Orders
-- kind: list
-- description: Search by name, email address, employee id, city, expense code, invoice, part of an order's id, or amount.
-- with: chosen_orders, found_orders
-- parameters: sort String
-- limit: 50
-- empty: No order matches.

SELECT
    occurred_at, order_id, employee, product_name AS product, city, expense_code,
    amount, currency, account_amount AS as_billed, account_currency
FROM found_orders
ORDER BY
    if({sort:String} = 'name', employee, ''),
    multiIf({sort:String} = 'largest', -cost, {sort:String} = 'smallest', cost, toDecimal64(0, 5)),
    if({sort:String} = 'oldest', occurred_at, toDateTime64(0, 3, 'UTC')), occurred_at DESC, order_id, currency
