-- title: Updated receipts
-- kind: table
-- description: Newest first. Choose an order to see its events. The view `fare_changes` has each order's total before
--   and after.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 8
-- limit: 5
-- empty: Uber updated no receipt under these filters.

SELECT occurred_at AS updated_at, order_id, amount AS new_total
FROM receipt_events
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency = {currency:String}
    AND status = 'updated'
ORDER BY updated_at DESC, order_id, new_total
