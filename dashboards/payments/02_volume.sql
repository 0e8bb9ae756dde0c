-- title: Volume over time
-- kind: timeline
-- description: By the time of the payment, and by what has become of it since.
-- parameters: from DateTime, to DateTime, step String, time_zone String, currency String
-- width: 8
-- leads_to: payment_list?only=paid

SELECT
    toTimeZone(toDateTime(dateTrunc({step:String}, occurred_at, {time_zone:String}), {time_zone:String}), 'UTC') AS period,
    sumIf(amount, status IN ('succeeded', 'dispute_won')) AS kept,
    sumIf(amount, status IN ('refunded', 'partially_refunded')) AS fully_or_partly_refunded,
    sumIf(amount, status IN ('disputed', 'dispute_lost')) AS disputed_or_lost
FROM payments
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String} AND verification != 'not_found'
GROUP BY period
ORDER BY period
