-- title: Not billed yet
-- kind: sums
-- description: No statement gives these orders in the account's currency yet. Tallyhook guesses no rate, so they are not in
--   the totals as billed.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime
-- leads_to: orders?only=not_billed&currencies=billed
-- empty: hide

SELECT currency, count() AS orders, sum(amount) AS spend
FROM chosen_orders
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime} AND not_billed
GROUP BY currency
ORDER BY orders DESC, currency
