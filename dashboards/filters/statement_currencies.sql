-- title: Currency
-- kind: choices
-- description: The currencies of statements, commonest first. XXX stands for none.
-- parameters: environment String

SELECT if(currency = '', 'XXX', currency) AS value, value AS label
FROM (
    SELECT currency, count() AS uses FROM statement_lines
    WHERE environment = {environment:String}
    GROUP BY currency
)
GROUP BY currency
ORDER BY currency = '', sum(uses) DESC, currency
