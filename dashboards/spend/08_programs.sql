-- title: By program
-- kind: ranking
-- description: The travel or meal program of the order.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime
-- width: 4
-- limit: 8
-- leads_to: orders

SELECT program_name AS program, count() AS orders, sum(cost) AS spend
FROM chosen_orders
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime} AND is_chosen
GROUP BY program_name
ORDER BY spend DESC, program_name
