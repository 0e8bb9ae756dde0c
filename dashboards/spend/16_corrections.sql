-- title: Fare corrections
-- kind: table
-- description: The period's orders whose total changed after it was first fetched, however much later. Tips are included.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime
-- width: 4
-- leads_to: orders
-- empty: No receipt of this period changed its total. Adjustments on statements are under Fares, tips and fees.

SELECT if(last_amount > first_amount, 'Raised', 'Lowered') AS fare, currency, count() AS orders, sum(last_amount - first_amount) AS change
FROM fare_changes
WHERE environment = {environment:String}
    AND order_id IN (SELECT order_id FROM chosen_orders WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime} AND is_chosen)
GROUP BY fare, currency
ORDER BY fare DESC, orders DESC, currency
