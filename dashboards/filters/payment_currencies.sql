-- title: Currency
-- kind: choices
-- description: The currencies of payments and refunds, commonest first. XXX stands for none.
-- parameters: environment String

SELECT if(currency = '', 'XXX', currency) AS value, value AS label
FROM (
    SELECT currency, count() AS uses FROM payments GROUP BY currency
    UNION ALL
    SELECT currency, count() AS uses FROM refunds
    WHERE environment = {environment:String}
    GROUP BY currency
)
GROUP BY currency
ORDER BY currency = '', sum(uses) DESC, currency
