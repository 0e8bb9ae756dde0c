-- title: Ending soon
-- kind: table
-- description: Programs that end within 14 days from now, in all currencies.
-- parameters: organization String, environment String
-- width: 6
-- limit: 100
-- empty: No program ends in the next 14 days.

SELECT
    if(name = '', program_id, name) AS program, ends_at, currency, exposure - usage_amount AS unused,
    round(100 * toFloat64(usage_amount) / nullIf(toFloat64(exposure), 0), 1) AS used_percent
FROM voucher_programs
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND NOT is_disabled
    AND ends_at BETWEEN now() AND now() + INTERVAL 14 DAY
ORDER BY ends_at, program_id
