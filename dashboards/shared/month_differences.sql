-- A month's differences, with those of earlier orders that it has a tip or an adjustment for. The open ones stop its close.

SELECT * FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND (needs_review OR explanation != '')
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
UNION ALL
SELECT * FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND (needs_review OR explanation != '')
    AND occurred_at < {from:DateTime} AND order_id IN (
        SELECT order_id FROM statement_lines
        WHERE environment = {environment:String} AND booked_at >= {from:DateTime} AND booked_at < {to:DateTime} AND transaction_type != 'fare'
        -- This leaves few ids, for which the index is of use.
        EXCEPT SELECT order_id FROM reconciliation
        WHERE environment = {environment:String} AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime})
