-- title: Totals
-- kind: figures
-- description: Programs that existed in the period, each with its figures to date. Exposure is what they can
--   still spend, so finished and cancelled programs add nothing to it. A program that is not fetched yet is in no other total.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- warnings: without_an_amount, not_fetched_yet
-- hide_zero: without_an_amount, not_fetched_yet

WITH NOT is_disabled AND status NOT IN ('complete', 'canceled') AND ifNull(ends_at > now(), true) AS can_spend
SELECT
    sum(usage_amount) AS usage,
    sum(if(can_spend, voucher_programs.exposure - least(ifNull(usage_amount, 0), voucher_programs.exposure), 0)) AS exposure_left,
    countIf(currency != '') AS programs,
    sum(claim_count) AS claimed,
    sum(trip_count) AS redeemed,
    countIf(usage_amount IS NULL OR voucher_programs.exposure IS NULL) AS without_an_amount,
    (
        SELECT uniqExact(program_id) FROM voucher_events
        WHERE environment = {environment:String}
            AND ({organization:String} = '' OR organization_id = {organization:String})
            AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
            AND (environment, program_id) NOT IN (SELECT environment, program_id FROM voucher_programs)
    ) AS not_fetched_yet
FROM voucher_programs
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND ifNull(least(created_at, starts_at) < {to:DateTime}, true)
    AND ifNull(ends_at >= {from:DateTime}, true)
    AND currency IN ({currency:String}, '')
HAVING count() + not_fetched_yet > 0
