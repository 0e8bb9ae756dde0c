-- The payments that a list shows. The status of one that UltraPay's API does not know says so.

WITH
    if(verification = 'not_found', 'unknown to UltraPay', status) AS known_status,
    known_status IN ('succeeded', 'partially_refunded', 'refunded', 'disputed', 'dispute_won', 'dispute_lost') AS was_paid
SELECT occurred_at, transaction_id, known_status, customer_email, amount, currency, problem
FROM payments
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND ({currencies:String} = 'all' OR currency = {currency:String}
        OR (currency = '' AND {only:String} IN ('without_an_amount', 'with_a_problem')))
    AND CASE {only:String}
        WHEN 'status' THEN known_status = {value:String}
        WHEN 'paid' THEN was_paid
        WHEN 'volume' THEN was_paid
        WHEN 'refunded_in_full' THEN known_status = 'refunded'
        WHEN 'partial_refunds' THEN known_status = 'partially_refunded'
        WHEN 'unknown_to_ultrapay' THEN verification = 'not_found'
        WHEN 'without_an_amount' THEN amount IS NULL
        WHEN 'with_a_problem' THEN problem != ''
        ELSE 1 END
    AND ({search:String} = ''
        OR positionCaseInsensitiveUTF8(concatWithSeparator('\n', transaction_id, customer_email, stripe_payment_id), {search:String}) > 0
        OR ifNull(amount = toDecimal64OrNull(replaceRegexpAll({search:String}, '^\\p{Sc}|,(\\d{3})', '\\1'), 5), false))
