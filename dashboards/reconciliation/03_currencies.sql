-- title: By currency
-- kind: table
-- description: The open difference is that of the orders to review.
-- parameters: from DateTime, to DateTime, organization String, environment String
-- warnings: to_review, without_an_amount
-- hide_zero: without_an_amount
-- empty: No statement covers these filters. Upload one, or widen them.

SELECT
    currency,
    count() AS orders,
    countIf(needs_review) AS to_review,
    countIf(
        (receipt_amount IS NULL AND verdict NOT IN ('missing_receipt', 'no_receipt_expected'))
        OR (statement_amount IS NULL AND verdict != 'not_on_statement')
    ) AS without_an_amount,
    sum(statement_amount) AS on_statements,
    sum(receipt_amount) AS on_receipts,
    sumIf(ifNull(statement_amount, 0) - ifNull(receipt_amount, 0), needs_review) AS open_difference
FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
GROUP BY currency
ORDER BY orders DESC, currency
