-- title: By product
-- kind: ranking
-- description: Such as UberX or Uber Eats.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 4
-- limit: 8

SELECT product_name AS product, count() AS orders, sum(amount) AS spend
FROM spend
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String}
GROUP BY product
ORDER BY spend DESC, product
