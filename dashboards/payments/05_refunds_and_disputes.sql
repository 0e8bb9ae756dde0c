-- title: Refunds and disputes
-- kind: table
-- description: The payments concerned. UltraPay does not report how much of a payment was refunded in part.
-- parameters: from DateTime, to DateTime, currency String
-- width: 7
-- limit: 100
-- empty: No payment of this period was refunded or disputed.

SELECT occurred_at AS paid_at, transaction_id, status, amount AS original_amount
FROM payments
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String} AND verification != 'not_found'
    AND status IN ('refunded', 'partially_refunded', 'disputed', 'dispute_won', 'dispute_lost')
ORDER BY paid_at DESC, transaction_id
