-- title: Currency
-- kind: choices
-- description: The currencies of voucher programs, commonest first. XXX stands for none.
-- parameters: organization String, environment String

SELECT if(currency = '', 'XXX', currency) AS value, value AS label
FROM (
    SELECT currency, count() AS uses FROM voucher_programs
    WHERE environment = {environment:String}
        AND ({organization:String} = '' OR organization_id = {organization:String})
    GROUP BY currency
    UNION ALL
    SELECT currency, count() AS uses FROM voucher_events
    WHERE environment = {environment:String}
        AND ({organization:String} = '' OR organization_id = {organization:String})
        AND (environment, program_id) NOT IN (SELECT environment, program_id FROM voucher_programs)
    GROUP BY currency
)
GROUP BY currency
ORDER BY currency = '', sum(uses) DESC, currency
