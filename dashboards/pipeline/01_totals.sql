-- title: Totals
-- kind: figures
-- description: Distinct events that arrived in the period. Ignored events are of a type that Tallyhook does not read.
-- parameters: from DateTime, to DateTime, environment String
-- warnings: pending, dead
-- empty: No event arrived in this period. Widen it, or run `tallyhook doctor` to check the set-up.

SELECT
    count() AS events,
    countIf(state = 'stored') AS stored,
    countIf(state = 'ignored') AS ignored,
    countIf(state = 'pending') AS pending,
    countIf(state = 'dead') AS dead
FROM deliveries
WHERE environment IN ({environment:String}, '')
    AND received_at >= {from:DateTime} AND received_at < {to:DateTime}
HAVING events > 0
