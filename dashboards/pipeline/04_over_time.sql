-- title: Events over time
-- kind: timeline
-- description: By the time of arrival.
-- parameters: from DateTime, to DateTime, step String, time_zone String, environment String
-- width: 6

SELECT
    toTimeZone(toDateTime(dateTrunc({step:String}, received_at, {time_zone:String}), {time_zone:String}), 'UTC') AS period,
    countIf(source = 'receipt') AS receipts,
    countIf(source = 'voucher') AS vouchers,
    countIf(source = 'ultrapay') AS payments,
    countIf(source NOT IN ('receipt', 'voucher', 'ultrapay')) AS other
FROM deliveries
WHERE environment IN ({environment:String}, '')
    AND received_at >= {from:DateTime} AND received_at < {to:DateTime}
GROUP BY period
ORDER BY period
