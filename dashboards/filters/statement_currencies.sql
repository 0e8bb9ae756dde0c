-- title: Currency
-- kind: choices
-- description: The currencies of statements, commonest first. XXX stands for none.
-- parameters: environment String

SELECT if(currency = '', 'XXX', currency) AS value, value AS label
FROM filter_choices
WHERE environment = {environment:String} AND basis = 'statement'
GROUP BY currency
ORDER BY currency = '', sum(weight) DESC, currency
