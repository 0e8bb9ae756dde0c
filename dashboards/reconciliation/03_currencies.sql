-- title: All currencies
-- kind: table
-- description: Orders, by verdict.
-- parameters: from DateTime, to DateTime, organization String, environment String
-- width: 6
-- warnings: missing_receipt, amount_differs, not_on_statement
-- empty: No statement covers these filters. Upload one, or widen them.

SELECT
    currency,
    count() AS orders,
    countIf(verdict = 'matched') AS matched,
    countIf(verdict = 'missing_receipt' AND needs_review) AS missing_receipt,
    countIf(verdict = 'amount_differs') AS amount_differs,
    countIf(verdict = 'not_on_statement') AS not_on_statement
FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
GROUP BY currency
ORDER BY count() DESC, currency
