-- One order's difference, if it has one.

SELECT * FROM reconciliation
WHERE environment = {environment:String} AND order_id = {order:String} AND (needs_review OR explanation != '')
