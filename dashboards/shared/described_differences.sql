-- The rows of a query named differences, with who ordered, the statement's lines, and why a receipt could not be fetched.
-- A difference has the time of its first line, so the earliest one bounds the search for lines and receipts.

WITH (SELECT (groupArray(order_id), min(occurred_at)) FROM differences) AS sought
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
    WHERE environment = {environment:String} AND booked_at >= sought.2 AND order_id IN (SELECT arrayJoin(sought.1))
    GROUP BY order_id
) AS billed USING (order_id)
LEFT JOIN (
    SELECT order_id, employee AS email FROM spend
    WHERE environment = {environment:String} AND basis = 'receipt'
        AND occurred_at >= sought.2 - INTERVAL 31 DAY AND order_id IN (SELECT arrayJoin(sought.1))
) AS received USING (order_id)
LEFT JOIN (
    SELECT subject_id AS order_id, argMax(if(state = 'stored' OR attempts = 0, '', reason), received_at) AS cause
    FROM deliveries WHERE source = 'receipt_lookup' AND environment = {environment:String}
    GROUP BY subject_id
) AS failed USING (order_id)
