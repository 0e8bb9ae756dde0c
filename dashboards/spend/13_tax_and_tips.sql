-- title: Fares, tips and fees
-- kind: table
-- description: From statements, by the time of booking. Fees of the account belong to no order, and are not in the
--   totals above.
-- with: chosen_lines
-- width: 6
-- leads_to: lines
-- empty: No statement lines match. Upload a statement on the Reconciliation page, or widen the filters.

SELECT transaction_type AS type, count() AS lines, sum(cost_tax) AS tax, sum(cost) AS billed
FROM chosen_lines
WHERE is_chosen
GROUP BY type
ORDER BY billed DESC, type
