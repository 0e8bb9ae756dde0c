-- title: By expense code
-- kind: ranking
-- description: From statements, as the employee entered it.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime
-- width: 4
-- limit: 8
-- leads_to: orders

SELECT expense_code, count() AS orders, sum(cost) AS spend
FROM chosen_orders
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime} AND is_chosen
GROUP BY expense_code
ORDER BY spend DESC, expense_code
