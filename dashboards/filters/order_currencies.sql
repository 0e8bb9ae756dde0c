-- title: Currency
-- kind: choices
-- description: The currencies of receipts and statements, commonest first. XXX stands for none.
-- parameters: organization String, environment String

SELECT if(currency = '', 'XXX', currency) AS value, value AS label
FROM (
    SELECT currency, count() AS uses FROM receipts
    WHERE environment = {environment:String}
        AND ({organization:String} = '' OR organization_id = {organization:String})
    GROUP BY currency
    UNION ALL
    SELECT currency, count() AS uses FROM statement_lines
    WHERE environment = {environment:String}
        AND ({organization:String} = '' OR organization_id = {organization:String})
    GROUP BY currency
)
GROUP BY currency
ORDER BY currency = '', sum(uses) DESC, currency
