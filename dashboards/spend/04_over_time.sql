-- title: Spend over time
-- kind: timeline
-- description: By the time of the request, or of the first booking where there is only a statement.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime, step String, time_zone String
-- width: 8
-- leads_to: orders

SELECT
    toTimeZone(toDateTime(dateTrunc({step:String}, occurred_at, {time_zone:String}), {time_zone:String}), 'UTC') AS period,
    sumIf(cost, order_type = 'rides') AS rides,
    sumIf(cost, order_type = 'eats') AS eats,
    sumIf(cost, order_type NOT IN ('rides', 'eats')) AS other
FROM chosen_orders
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime} AND is_chosen
GROUP BY period
ORDER BY period
