-- A month's differences, with those of earlier orders that it has a line for, such as a tip. The open ones stop its close.

WITH (
    SELECT (groupArray(lower(order_id)), ifNull(minOrNull(first_booked_at), {from:DateTime})) FROM statement_lines
    WHERE environment = {environment:String} AND booked_at >= {from:DateTime} AND booked_at < {to:DateTime} AND first_booked_at < {from:DateTime}
) AS earlier
SELECT * FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND (needs_review OR explanation != '')
    AND occurred_at >= earlier.2 AND occurred_at < {to:DateTime}
    AND (occurred_at >= {from:DateTime} OR lower(order_id) IN (SELECT arrayJoin(earlier.1)))
