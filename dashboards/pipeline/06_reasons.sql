-- title: Why events are pending or dead
-- kind: table
-- description: Whatever the period. Pending events are retried without you; dead ones need a replay once the cause is
--   mended.
-- parameters: environment String
-- limit: 20
-- empty: No event is pending or dead.

SELECT state, source, reason, count() AS events
FROM deliveries
WHERE environment IN ({environment:String}, '')
    AND state IN ('pending', 'dead')
GROUP BY state, source, reason
ORDER BY events DESC, state, source, reason
