-- title: Corrected orders
-- kind: table
-- description: The latest change first. Spend has the new total, in the period of the order.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime
-- width: 8
-- limit: 8
-- empty: No receipt of this period changed its total.

SELECT changed_at, order_id, currency, first_amount AS first_total, last_amount AS new_total
FROM fare_changes
WHERE environment = {environment:String}
    AND order_id IN (SELECT order_id FROM chosen_orders WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime} AND is_chosen)
ORDER BY changed_at DESC, order_id
