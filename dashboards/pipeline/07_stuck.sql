-- title: Pending and dead events
-- kind: table
-- description: Newest first, whatever the period. Choose one to inspect or replay it.
-- parameters: environment String
-- limit: 100
-- empty: No event is pending or dead.

SELECT received_at, source, event_key, state, attempts, reason
FROM deliveries
WHERE environment IN ({environment:String}, '')
    AND state IN ('pending', 'dead')
ORDER BY received_at DESC, event_key
