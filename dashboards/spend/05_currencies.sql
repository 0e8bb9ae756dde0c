-- title: By currency
-- kind: table
-- description: In the currency of each order. Nothing is converted.
-- parameters: from DateTime, to DateTime, organization String, environment String
-- width: 4
-- warnings: no_amount
-- hide_zero: no_amount
-- leads_to: orders?currencies=one

SELECT currency, count() AS orders, countIf(amount IS NULL) AS no_amount, sum(amount) AS spend
FROM spend
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
GROUP BY currency
ORDER BY orders DESC, currency
