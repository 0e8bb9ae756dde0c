-- title: Currency
-- kind: choices
-- description: The currencies of receipts and statements, commonest first. XXX stands for none.
-- parameters: organization String, environment String

SELECT if(currency = '', 'XXX', currency) AS value, value AS label
FROM filter_choices
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
GROUP BY currency
ORDER BY currency = '', sum(weight) DESC, currency
