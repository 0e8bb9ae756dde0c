-- title: By currency
-- kind: table
-- description: Nothing is converted.
-- parameters: from DateTime, to DateTime, organization String, environment String
-- width: 4
-- warnings: no_amount
-- hide_zero: no_amount

SELECT currency, count() AS programs, countIf(usage_amount IS NULL) AS no_amount, sum(usage_amount) AS usage
FROM voucher_programs
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND ifNull(least(created_at, starts_at) < {to:DateTime}, true)
    AND ifNull(ends_at >= {from:DateTime}, true)
GROUP BY currency
ORDER BY programs DESC, currency
