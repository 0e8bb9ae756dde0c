-- The period's statement lines without payments, in the currency of the order or as billed.

WITH {currencies:String} = 'billed' AND account_amount IS NOT NULL AS is_converted
SELECT
    *,
    if(is_converted, account_amount, amount) AS cost,
    if(is_converted, account_currency, currency) AS cost_currency,
    coalesce(if(is_converted, account_tax, NULL), if(cost_currency = currency, tax, NULL)) AS cost_tax,
    cost_currency = {currency:String} AS is_chosen
FROM statement_lines
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND booked_at >= {from:DateTime} AND booked_at < {to:DateTime}
    AND transaction_type != 'payment'
