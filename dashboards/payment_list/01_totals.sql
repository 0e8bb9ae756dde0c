-- title: Totals
-- kind: sums
-- description: The whole amount of all payments that match, whatever has become of them.
-- with: found_payments
-- empty: hide

SELECT currency, count() AS payments, sum(amount) AS original_amount
FROM found_payments
GROUP BY currency
ORDER BY payments DESC, currency
