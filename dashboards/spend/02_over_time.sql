-- title: Spend over time
-- kind: timeline
-- description: By the time of the request, or of the first booking where there is only a statement.
-- parameters: from DateTime, to DateTime, step String, currency String, organization String, environment String
-- width: 8

SELECT
    toDateTime(dateTrunc({step:String}, occurred_at), 'UTC') AS period,
    sumIf(amount, order_type = 'rides') AS rides,
    sumIf(amount, order_type = 'eats') AS eats,
    sumIf(amount, order_type NOT IN ('rides', 'eats')) AS other
FROM spend
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String}
GROUP BY period
ORDER BY period
