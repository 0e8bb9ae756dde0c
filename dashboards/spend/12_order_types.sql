-- title: Rides against Eats
-- kind: table
-- description: For an order known only from a statement, the name of the service decides.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime
-- width: 6
-- leads_to: orders

SELECT
    order_type AS type, count() AS orders, sum(cost) AS spend,
    round(100 * toFloat64(spend) / nullIf(toFloat64(sum(spend) OVER ()), 0), 1) AS share_percent
FROM chosen_orders
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime} AND is_chosen
GROUP BY type
ORDER BY spend DESC, type
