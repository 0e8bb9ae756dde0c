-- title: By currency
-- kind: table
-- description: Paid payments. Nothing is converted.
-- parameters: from DateTime, to DateTime
-- width: 4
-- warnings: no_amount
-- hide_zero: no_amount
-- leads_to: payment_list?only=paid

WITH verification != 'not_found'
    AND status IN ('succeeded', 'partially_refunded', 'refunded', 'disputed', 'dispute_won', 'dispute_lost') AS was_paid
SELECT currency, countIf(was_paid) AS paid, countIf(amount IS NULL) AS no_amount, sum(if(was_paid, amount, 0)) AS volume
FROM payments
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
GROUP BY currency
ORDER BY paid DESC, currency
