-- title: By city
-- kind: ranking
-- description: The place of the pickup or delivery.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 4
-- limit: 8

SELECT city, count() AS orders, sum(amount) AS spend
FROM spend
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String}
GROUP BY city
ORDER BY spend DESC, city
