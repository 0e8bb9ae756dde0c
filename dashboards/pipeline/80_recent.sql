-- title: Recent events
-- kind: table
-- description: What the providers sent in the period, newest first.
-- parameters: from DateTime, to DateTime, environment String
-- limit: 20
-- empty: No event arrived in this period.

SELECT received_at, source, event_key, event_type, state, reason
FROM deliveries
WHERE environment IN ({environment:String}, '')
    AND received_at >= {from:DateTime} AND received_at < {to:DateTime}
    AND source != 'statement'
ORDER BY received_at DESC, event_key
