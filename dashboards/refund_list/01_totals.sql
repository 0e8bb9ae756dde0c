-- title: Totals
-- kind: sums
-- description: What was asked for in all refunds that match, failed ones included.
-- with: found_refunds
-- empty: hide

SELECT currency, count() AS refunds, sum(amount) AS requested
FROM found_refunds
GROUP BY currency
ORDER BY refunds DESC, currency
