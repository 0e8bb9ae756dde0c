-- title: UltraPay totals
-- kind: figures
-- description: Volume is what was paid, before refunds and disputes. UltraPay does not report the size of a partial
--   refund, so those are only counted. It has no organizations and no sandbox. A problem is a value that could not be
--   read, or that its API contradicts. Payments that its API does not know are left out of the volume, and shown apart.
-- parameters: from DateTime, to DateTime, currency String
-- warnings: without_an_amount, with_a_problem, unknown_to_ultrapay
-- hide_zero: without_an_amount, with_a_problem, unknown_to_ultrapay
-- leads_to: payment_list

WITH
    if(verification = 'not_found', '', status) AS known_status,
    known_status IN ('succeeded', 'partially_refunded', 'refunded', 'disputed', 'dispute_won', 'dispute_lost') AS was_paid
SELECT
    sum(if(was_paid, amount, 0)) AS volume,
    countIf(was_paid AND currency != '') AS paid,
    round(100 * paid / nullIf(paid + countIf(known_status IN ('failed', 'expired', 'cancelled') AND currency != ''), 0), 1) AS success_rate_percent,
    sum(if(known_status = 'refunded', amount, 0)) AS refunded_in_full,
    countIf(known_status = 'partially_refunded') AS partial_refunds,
    sum(if(verification = 'not_found', amount, 0)) AS unknown_to_ultrapay,
    countIf(amount IS NULL) AS without_an_amount,
    countIf(problem != '') AS with_a_problem
FROM payments
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency IN ({currency:String}, '')
HAVING count() > 0
