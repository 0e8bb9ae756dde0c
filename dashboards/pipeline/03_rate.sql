-- title: Events a minute
-- kind: timeline
-- description: The last hour, whatever the period.
-- parameters: environment String
-- width: 6
-- empty: No event arrived in the last hour.

SELECT
    toDateTime(toStartOfMinute(received_at), 'UTC') AS period,
    countIf(source = 'receipt') AS receipts,
    countIf(source = 'voucher') AS vouchers,
    countIf(source = 'ultrapay') AS payments,
    countIf(source NOT IN ('receipt', 'voucher', 'ultrapay')) AS other
FROM deliveries
WHERE environment IN ({environment:String}, '')
    AND received_at >= toStartOfMinute(now() - INTERVAL 59 MINUTE)
GROUP BY period
ORDER BY period WITH FILL FROM toStartOfMinute(now('UTC') - INTERVAL 59 MINUTE) TO now('UTC') STEP 60
