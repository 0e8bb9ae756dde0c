-- The period's differences, open or explained.

SELECT * FROM reconciliation
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND (needs_review OR explanation != '')
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
