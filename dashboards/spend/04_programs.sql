-- title: By program
-- kind: ranking
-- description: The travel or meal program of the order.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 4
-- limit: 8

SELECT program_name AS program, count() AS orders, sum(amount) AS spend
FROM spend
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String}
GROUP BY program
ORDER BY spend DESC, program
