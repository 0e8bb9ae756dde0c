-- title: Totals
-- kind: figures
-- description: Orders that a statement names, or that were requested in a period that statements cover.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- warnings: to_review, without_an_amount
-- empty: No statement covers these filters. Upload one, or widen them.

SELECT
    sum(statement_amount) AS on_statements,
    sum(receipt_amount) AS on_receipts,
    ifNull(on_statements, 0) - ifNull(on_receipts, 0) AS difference,
    countIf(verdict = 'matched') AS matched,
    countIf(verdict != 'matched') AS to_review,
    countIf(
        (receipt_amount IS NULL AND verdict != 'missing_receipt') OR (statement_amount IS NULL AND verdict != 'not_on_statement')
    ) AS without_an_amount
FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency IN ({currency:String}, '')
HAVING count() > 0
