-- The orders of chosen_orders that a list shows. Only statements have names, so a name is found by way of its address.

WITH toDecimal64OrNull(replaceRegexpAll({search:String}, '^\\p{Sc}|,(\\d{3})', '\\1'), 5) AS searched_amount
SELECT * FROM chosen_orders
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND multiIf(
        {only:String} = 'not_billed', not_billed AND currency = {currency:String},
        {only:String} = 'without_an_amount' AND cost_currency = '', true,
        {currencies:String} = 'all' OR is_chosen)
    AND CASE {only:String}
        WHEN 'program' THEN program_name = {value:String}
        WHEN 'product' THEN product_name = {value:String}
        WHEN 'city' THEN city = {value:String}
        WHEN 'employee' THEN employee = {value:String}
        WHEN 'type' THEN order_type = {value:String}
        WHEN 'group' THEN group_name = {value:String}
        WHEN 'expense_code' THEN expense_code = {value:String}
        WHEN 'from_statements_only' THEN basis = 'statement'
        WHEN 'without_an_amount' THEN cost IS NULL
        WHEN 'without_a_time' THEN NOT has_time
        WHEN 'fare' THEN order_id IN (
            SELECT order_id FROM fare_changes WHERE {only:String} = 'fare' AND if(last_amount > first_amount, 'Raised', 'Lowered') = {value:String})
        ELSE 1 END
    AND ({search:String} = ''
        OR positionCaseInsensitiveUTF8(concatWithSeparator('\n', order_id, employee, city, expense_code), {search:String}) > 0
        OR ifNull(amount = searched_amount OR account_amount = searched_amount, false)
        OR order_id IN (
            SELECT order_id FROM statement_lines
            WHERE {search:String} != '' AND environment = {environment:String} AND booked_at >= {from:DateTime}
                AND positionCaseInsensitiveUTF8(concatWithSeparator('\n', concat(first_name, ' ', last_name), employee_id, invoice_number), {search:String}) > 0
            UNION ALL
            SELECT order_id FROM receipts
            WHERE {search:String} != '' AND environment = {environment:String} AND requested_at >= {from:DateTime} AND requested_at < {to:DateTime}
                AND positionCaseInsensitiveUTF8(concatWithSeparator('\n', employee_id, store_name), {search:String}) > 0)
        OR employee IN (
            SELECT email FROM statement_lines
            WHERE {search:String} != '' AND email != '' AND positionCaseInsensitiveUTF8(concat(first_name, ' ', last_name), {search:String}) > 0))
