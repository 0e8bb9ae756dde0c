-- title: Totals
-- kind: figures
-- description: Programs that existed in the period, each with its figures to date. Exposure is the cost if every
--   voucher were fully used. A program that is not fetched yet is in no other total.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- warnings: without_an_amount, not_fetched_yet

SELECT
    sum(usage_amount) AS usage,
    sum(voucher_programs.exposure) AS exposure,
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
