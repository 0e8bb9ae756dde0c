-- title: Tax by country
-- kind: table
-- description: From statements, by the time of booking. Tax is part of what is billed.
-- with: chosen_lines
-- width: 6
-- limit: 8
-- leads_to: lines
-- empty: No statement lines match. Upload a statement on the Reconciliation page, or widen the filters.

SELECT country, count() AS lines, sum(cost_tax) AS tax, sum(cost) AS billed
FROM chosen_lines
WHERE is_chosen
GROUP BY country
ORDER BY tax DESC, country
