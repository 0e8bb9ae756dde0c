-- title: Orders
-- kind: table
-- description: In all currencies, those to review first. Choose an order to see its events.
-- parameters: from DateTime, to DateTime, organization String, environment String, verdict String
-- limit: 100
-- empty: No order has this verdict under these filters.

SELECT
    occurred_at, order_id, verdict, currency, statement_amount AS statement, receipt_amount AS receipt,
    if(verdict = 'matched', 0, statement_amount - receipt_amount) AS difference, reason
FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND ({verdict:String} = 'all' OR verdict = {verdict:String} OR ({verdict:String} = 'to_review' AND needs_review))
ORDER BY NOT needs_review, occurred_at DESC, order_id
