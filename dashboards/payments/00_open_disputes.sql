-- title: Open disputes
-- kind: sums
-- description: Every payment that is in dispute now, whatever the period and currency.
-- warnings: in_dispute
-- leads_to: payment_list?only=status&value=disputed&period=all
-- empty: hide

SELECT currency, count() AS payments, sum(amount) AS in_dispute
FROM payments
WHERE status = 'disputed' AND verification != 'not_found'
GROUP BY currency
ORDER BY payments DESC, currency
