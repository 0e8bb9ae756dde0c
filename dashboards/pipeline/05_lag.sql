-- title: Lag
-- kind: table
-- description: From acknowledgement to the end of processing, for the events of the last 24 hours. A replay lengthens
--   it.
-- parameters: environment String
-- width: 5
-- empty: No event was stored in the last 24 hours.

WITH dateDiff('millisecond', received_at, updated_at) / 1000 AS lag
SELECT
    source, count() AS events,
    round(quantileExact(0.5)(lag), 3) AS median_seconds,
    round(quantileExact(0.99)(lag), 3) AS p99_seconds
FROM deliveries
WHERE environment IN ({environment:String}, '')
    AND received_at >= now() - INTERVAL 1 DAY
    AND state = 'stored'
GROUP BY source
ORDER BY source
