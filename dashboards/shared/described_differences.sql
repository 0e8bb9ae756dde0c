-- The rows of a query named differences, with who ordered, the statement's lines, and why a receipt could not be fetched.

SELECT
    order_id, occurred_at, if(billed.email != '', billed.email, received.email) AS employee, verdict, billed.lines AS statement_lines,
    statement_amount AS statement, receipt_amount AS receipt, ifNull(statement_amount, 0) - ifNull(receipt_amount, 0) AS difference, currency,
    if(failed.cause = '', own_reason, concat('the fetch failed: ', failed.cause)) AS reason, explanation, explained_by
FROM (SELECT * EXCEPT reason, reason AS own_reason FROM differences) AS listed
LEFT JOIN (
    SELECT
        order_id, max(if(line.email != '', line.email, trim(concat(first_name, ' ', last_name)))) AS email,
        arrayStringConcat(arraySort(groupArray(concat(transaction_type, ' ', toString(amount), ' ', currency))), '; ') AS lines
    FROM statement_lines AS line
    WHERE environment = {environment:String} AND order_id IN (SELECT order_id FROM differences)
    GROUP BY order_id
) AS billed USING (order_id)
LEFT JOIN (
    SELECT order_id, email FROM receipts WHERE environment = {environment:String} AND order_id IN (SELECT order_id FROM differences)
) AS received USING (order_id)
LEFT JOIN (
    SELECT subject_id AS order_id, argMax(if(state = 'stored' OR attempts = 0, '', reason), received_at) AS cause
    FROM deliveries WHERE source = 'receipt_lookup' AND environment = {environment:String}
    GROUP BY subject_id
) AS failed USING (order_id)
