-- title: Totals
-- kind: sums
-- description: Of all orders that match, on every page of the list.
-- with: chosen_orders, found_orders
-- empty: hide

SELECT cost_currency AS currency, count() AS orders, sum(cost) AS spend
FROM (SELECT cost_currency, cost FROM found_orders)
GROUP BY cost_currency
ORDER BY orders DESC, cost_currency
