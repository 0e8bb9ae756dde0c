-- title: By employee
-- kind: ranking
-- description: Who requested the order.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 6
-- limit: 8

SELECT employee, count() AS orders, sum(amount) AS spend
FROM spend
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String}
GROUP BY employee
ORDER BY spend DESC, employee
