-- title: Failed distributions
-- kind: table
-- description: Recipients to whom Uber could not send a code, in all currencies.
-- parameters: from DateTime, to DateTime, organization String, environment String
-- width: 6
-- limit: 100
-- empty: No distribution failed in this period.

SELECT occurred_at AS failed_at, recipient_email AS recipient, if(name = '', program_id, name) AS program
FROM voucher_distributions
LEFT JOIN (SELECT program_id, name FROM voucher_programs WHERE environment = {environment:String}) AS named USING (program_id)
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND success = false
ORDER BY failed_at DESC, recipient
