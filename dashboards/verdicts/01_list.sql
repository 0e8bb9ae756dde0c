-- title: Orders
-- kind: list
-- description: In all currencies, those to review first. An order is dated by its first booking.
-- parameters: from DateTime, to DateTime, organization String, environment String, verdict String
-- limit: 50
-- empty: No order has this verdict under these filters.

SELECT
    occurred_at, order_id, verdict, currency, statement_amount AS statement, receipt_amount AS receipt,
    if(verdict = 'matched', 0, statement_amount - receipt_amount) AS difference, reason, explanation
FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND CASE {verdict:String} WHEN 'all' THEN true WHEN 'to_review' THEN needs_review WHEN 'explained' THEN explanation != '' ELSE verdict = {verdict:String} END
ORDER BY NOT needs_review, occurred_at DESC, order_id
