-- title: By status
-- kind: ranking
-- description: The amount is that of the whole payment, for a partial refund too.
-- parameters: from DateTime, to DateTime, currency String
-- width: 5
-- leads_to: payment_list

SELECT if(verification = 'not_found', 'unknown to UltraPay', payment.status) AS status, count() AS payments, sum(amount) AS original_amount
FROM payments AS payment
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String}
GROUP BY status
ORDER BY original_amount DESC, status
