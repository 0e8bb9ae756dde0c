-- title: Tax, tips and fees
-- kind: table
-- description: From statements, by the time of booking. Fees of the account belong to no order, and are not in the
--   totals above.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 6
-- empty: No statement lines match. Upload a statement on the Reconciliation page, or widen the filters.

SELECT transaction_type AS type, count() AS lines, sum(tax) AS tax, sum(tip) AS tips, sum(amount) AS billed
FROM statement_lines
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND booked_at >= {from:DateTime} AND booked_at < {to:DateTime}
    AND currency = {currency:String}
    AND transaction_type != 'payment'
GROUP BY type
ORDER BY billed DESC, type
