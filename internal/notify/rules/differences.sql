-- title: New difference between a statement and the receipts
-- page: reconciliation?period=all

SELECT
    (order_id, verdict, statement_amount, receipt_amount) AS key,
    concat('Order ', order_id, ': ', ifNull(concat(toString(statement_amount), ' ', currency), 'nothing'), ' on the statement, and ',
        ifNull(concat(toString(receipt_amount), ' ', currency), 'nothing'), ' on a receipt.') AS text
FROM reconciliation
WHERE environment = 'production' AND needs_review
