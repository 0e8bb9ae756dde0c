-- title: History
-- kind: table
-- description: Every event about this order, oldest first. An administrator can choose one to see its raw JSON.
-- parameters: environment String, order String
-- limit: 100
-- empty: No event names this order.

SELECT
    received_at,
    multiIf(
        status = 'created', 'Receipt issued', status = 'updated', 'Receipt updated', source = 'receipt_lookup', 'Receipt looked up',
        event_type = 'statement.line', 'Statement line imported', event_type = 'difference.explained', 'Difference explained',
        event_type = 'difference.reopened', 'Difference reopened', event_type) AS what,
    amount AS receipt_total, currency, state, reason, source, event_key
FROM deliveries
LEFT JOIN (SELECT event_key, status, amount, currency FROM receipt_events WHERE environment = {environment:String} AND order_id = {order:String}) AS fetched USING (event_key)
WHERE environment = {environment:String} AND subject_id = {order:String}
ORDER BY received_at, event_key
