-- title: Oldest pending refunds
-- kind: table
-- description: Record a result with `tallyhook refunds settle`.
-- parameters: environment String
-- width: 7
-- limit: 100
-- empty: No Uber Pay refund is pending.

SELECT requested_at, refund_id, original_merchant_reference AS payment, currency, amount
FROM refunds
WHERE environment = {environment:String}
    AND status = 'pending'
ORDER BY requested_at, refund_id
