-- title: Verdicts
-- kind: table
-- description: In the chosen currency.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 6
-- empty: No statement covers these filters. Upload one, or widen them.

SELECT verdict, count() AS orders, sum(statement_amount) AS on_statements, sum(receipt_amount) AS on_receipts
FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String}
GROUP BY verdict
ORDER BY verdict != 'matched', verdict
