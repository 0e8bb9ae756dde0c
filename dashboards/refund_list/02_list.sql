-- title: Refunds
-- kind: list
-- description: Search by part of the id of a refund or of its payment, or by amount. Choose a refund to see its events.
-- with: found_refunds
-- parameters: sort String
-- limit: 50
-- empty: No refund matches.

SELECT requested_at, refund_id, original_merchant_reference AS payment, status, callback_state AS callback, failed_reason AS reason, amount, currency
FROM found_refunds
ORDER BY
    if({sort:String} = 'name', original_merchant_reference, ''),
    multiIf({sort:String} = 'largest', -amount, {sort:String} = 'smallest', amount, toDecimal64(0, 5)),
    if({sort:String} = 'oldest', requested_at, toDateTime64(0, 3, 'UTC')), requested_at DESC, refund_id
