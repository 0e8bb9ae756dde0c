-- title: Account currency
-- kind: choices
-- description: The currencies in which Uber bills the organizations.
-- parameters: organization String, environment String

SELECT account_currency AS value, value AS label
FROM billing_currencies
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
GROUP BY account_currency
ORDER BY count() DESC, account_currency
