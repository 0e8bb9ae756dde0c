-- title: By product
-- kind: ranking
-- description: Such as UberX or Uber Eats.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime
-- width: 4
-- limit: 8
-- leads_to: orders

SELECT product_name AS product, count() AS orders, sum(cost) AS spend
FROM chosen_orders
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime} AND is_chosen
GROUP BY product_name
ORDER BY spend DESC, product_name
