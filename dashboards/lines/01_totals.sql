-- title: Totals
-- kind: sums
-- description: Of all lines that match, on every page of the list. Payments to Uber are left out.
-- with: chosen_lines, found_lines
-- empty: hide

SELECT cost_currency AS currency, count() AS lines, sum(cost) AS billed
FROM (SELECT cost_currency, cost FROM found_lines)
GROUP BY cost_currency
ORDER BY lines DESC, cost_currency
