-- title: Rides against Eats
-- kind: table
-- description: For an order known only from a statement, the name of the service decides.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 6

SELECT
    order_type AS type, count() AS orders, sum(amount) AS spend,
    round(100 * toFloat64(spend) / nullIf(toFloat64(sum(spend) OVER ()), 0), 1) AS share_percent
FROM spend
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String}
GROUP BY type
ORDER BY spend DESC, type
