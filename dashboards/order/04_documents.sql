-- title: Invoices
-- kind: table
-- description: The documents that the receipt names. Uber's links may expire.
-- parameters: environment String, order String
-- empty: hide

SELECT document_type AS type, document_id, url
FROM receipt_documents
WHERE environment = {environment:String} AND order_id = {order:String}
ORDER BY type, document_id
