-- title: By expense code
-- kind: ranking
-- description: From statements, by the time of booking. Tax and tips are part of the amount.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 6
-- limit: 8
-- empty: No statement lines match. Upload a statement on the Reconciliation page, or widen the filters.

SELECT expense_code, sum(tax) AS tax, sum(tip) AS tips, sum(amount) AS billed
FROM statement_lines
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND booked_at >= {from:DateTime} AND booked_at < {to:DateTime}
    AND currency = {currency:String}
    AND transaction_type != 'payment'
GROUP BY expense_code
ORDER BY billed DESC, expense_code
