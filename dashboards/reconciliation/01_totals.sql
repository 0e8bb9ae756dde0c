-- title: Totals
-- kind: figures
-- description: Orders that a statement names, or that were requested in a period that statements cover. The
--   difference is that of the orders to review.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- warnings: to_review, without_an_amount
-- empty: No statement covers these filters. Upload one, or widen them.

SELECT
    sum(statement_amount) AS on_statements,
    sum(receipt_amount) AS on_receipts,
    sumIf(ifNull(statement_amount, 0) - ifNull(receipt_amount, 0), needs_review) AS difference,
    countIf(verdict = 'matched') AS matched,
    countIf(needs_review) AS to_review,
    countIf(
        (receipt_amount IS NULL AND verdict NOT IN ('missing_receipt', 'no_receipt_expected'))
        OR (statement_amount IS NULL AND verdict != 'not_on_statement')
    ) AS without_an_amount
FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency IN ({currency:String}, '')
HAVING count() > 0
