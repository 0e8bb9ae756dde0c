-- title: By employee
-- kind: ranking
-- description: Who requested the order.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime
-- width: 4
-- limit: 8
-- leads_to: orders

SELECT employee, count() AS orders, sum(cost) AS spend
FROM chosen_orders
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime} AND is_chosen
GROUP BY employee
ORDER BY spend DESC, employee
