-- title: By city
-- kind: ranking
-- description: The place of the pickup or delivery.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime
-- width: 4
-- limit: 8
-- leads_to: orders

SELECT city, count() AS orders, sum(cost) AS spend
FROM chosen_orders
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime} AND is_chosen
GROUP BY city
ORDER BY spend DESC, city
