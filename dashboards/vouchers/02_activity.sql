-- title: Claims and redemptions
-- kind: timeline
-- description: Counted from webhooks, for programs in all currencies.
-- parameters: from DateTime, to DateTime, step String, time_zone String, organization String, environment String
-- width: 8

SELECT
    toTimeZone(toDateTime(dateTrunc({step:String}, occurred_at, {time_zone:String}), {time_zone:String}), 'UTC') AS period,
    countIf(event_type = 'voucher_program_code_claimed') AS claimed,
    countIf(event_type = 'voucher_program_code_redeemed') AS redeemed
FROM voucher_events
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
GROUP BY period
HAVING claimed + redeemed > 0
ORDER BY period
