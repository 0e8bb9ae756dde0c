-- The lines of chosen_lines that a list shows.

SELECT * FROM chosen_lines
WHERE ({currencies:String} = 'all' OR is_chosen)
    AND CASE {only:String} WHEN 'type' THEN transaction_type = {value:String} WHEN 'country' THEN country = {value:String} ELSE 1 END
    AND ({search:String} = ''
        OR positionCaseInsensitiveUTF8(concatWithSeparator('\n', order_id, concat(first_name, ' ', last_name), email, employee_id, invoice_number), {search:String}) > 0
        OR ifNull(cost = toDecimal64OrNull(replaceRegexpAll({search:String}, '^\\p{Sc}|,(\\d{3})', '\\1'), 5), false))
