-- Orders with their cost, as ordered or as billed. An order in the account's own currency
-- is billed at its amount, so it needs no statement. A foreign one is not_billed until it has one.

WITH {currencies:String} = 'billed' AND account_amount IS NOT NULL AS is_converted
SELECT
    *,
    if(is_converted, account_amount, amount) AS cost,
    if(is_converted, account_currency, currency) AS cost_currency,
    {currencies:String} = 'billed' AND account_amount IS NULL AND currency != '' AND (organization_id, currency) NOT IN (
        SELECT organization_id, account_currency FROM billing_currencies
        WHERE {currencies:String} = 'billed' AND environment = {environment:String}
    ) AS not_billed,
    NOT not_billed AND cost_currency = {currency:String} AS is_chosen
FROM spend
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
