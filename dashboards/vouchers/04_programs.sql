-- title: Programs
-- kind: table
-- description: Distributed counts the codes that Uber sent. Claimed, redeemed and usage are Uber's running totals,
--   which may lag. The budget is the cost if every voucher were fully used.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- limit: 100

SELECT
    if(name = '', program_id, name) AS program, status, ends_at,
    sent.codes AS distributed, claim_count AS claimed, trip_count AS redeemed, usage_amount AS usage, exposure AS budget,
    round(100 * toFloat64(usage_amount) / nullIf(toFloat64(exposure), 0), 1) AS used_percent
FROM voucher_programs
LEFT JOIN (
    SELECT program_id, countIf(success) AS codes FROM voucher_distributions WHERE environment = {environment:String} GROUP BY program_id
) AS sent USING (program_id)
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND ifNull(least(created_at, starts_at) < {to:DateTime}, true)
    AND ifNull(ends_at >= {from:DateTime}, true)
    AND currency = {currency:String}
ORDER BY usage DESC, program_id
