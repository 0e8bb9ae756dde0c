-- title: Find an event
-- kind: table
-- description: By event key, or by the whole id of an order, program, payment or refund. Searches all times and both
--   environments.
-- parameters: search String
-- limit: 100
-- empty: No event has this id. Ids must be whole, and in their own letter case.

SELECT received_at, source, event_key, event_type, state, reason
FROM deliveries
WHERE {search:String} != '' AND (event_key = {search:String} OR subject_id = {search:String})
ORDER BY received_at DESC, event_key
