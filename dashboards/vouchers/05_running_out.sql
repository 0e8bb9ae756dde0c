-- title: About to run out
-- kind: table
-- description: Running programs that have used 80% of their budget, or that end within 14 days. In all currencies.
-- parameters: organization String, environment String
-- width: 6
-- limit: 100
-- empty: No program is about to run out of money or of time.

SELECT
    if(name = '', program_id, name) AS program, ends_at, currency, exposure - usage_amount AS unused,
    round(100 * toFloat64(usage_amount) / nullIf(toFloat64(exposure), 0), 1) AS used_percent
FROM voucher_programs
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND NOT is_disabled AND status NOT IN ('complete', 'canceled') AND ifNull(ends_at > now(), true)
    AND (ifNull(used_percent >= 80, false) OR ends_at <= now() + INTERVAL 14 DAY)
ORDER BY used_percent DESC, ends_at, program_id
