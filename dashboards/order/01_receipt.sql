-- title: Receipt
-- kind: record
-- description: From Uber's receipt, and from the statements.
-- parameters: environment String, order String
-- empty: There is no such order in this environment.

SELECT
    amount, currency, account_amount AS as_billed, account_currency, billed.tax AS tax, billed.employee_paid AS paid_by_employee, occurred_at AS ordered_at,
    billed.name AS name, employee, if(received.employee_id = '', billed.employee_id, received.employee_id) AS employee_number, group_name AS `group`,
    if(organization_name = '', organization_id, organization_name) AS organization,
    product_name AS product, store_name AS store, city, if(received.country = '', billed.country, received.country) AS country,
    program_name AS program, expense_code, billed.memo AS memo, status, if(basis = 'receipt', 'The receipt', 'The statement alone') AS counted_from, problem
FROM (SELECT * FROM spend WHERE environment = {environment:String} AND order_id = {order:String}) AS counted
LEFT JOIN (
    SELECT order_id, organization_name, employee_id, country, store_name, status, problem FROM receipts
    WHERE environment = {environment:String} AND order_id = {order:String}
) AS received ON counted.order_id = received.order_id
LEFT JOIN (
    SELECT
        order_id, currency AS line_currency, max(trim(concat(first_name, ' ', last_name))) AS name, max(employee_id) AS employee_id, max(country) AS country,
        max(expense_memo) AS memo, sum(tax) AS tax, nullIf(sum(employee_paid), 0) AS employee_paid
    FROM statement_lines
    WHERE environment = {environment:String} AND order_id = {order:String}
    GROUP BY order_id, currency
) AS billed ON counted.order_id = billed.order_id AND counted.currency = billed.line_currency
ORDER BY currency
