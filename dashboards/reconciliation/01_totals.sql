-- title: Totals
-- kind: figures
-- description: Orders in all currencies that a statement names, or that were requested in a period that statements cover.
-- parameters: from DateTime, to DateTime, organization String, environment String
-- warnings: to_review
-- hide_zero: explained, no_receipt_expected
-- leads_to: verdicts
-- empty: No statement covers these filters. Upload one, or widen them.

SELECT
    count() AS orders,
    countIf(verdict = 'matched') AS matched,
    countIf(verdict = 'no_receipt_expected') AS no_receipt_expected,
    countIf(explanation != '') AS explained,
    countIf(needs_review) AS to_review
FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
HAVING count() > 0
