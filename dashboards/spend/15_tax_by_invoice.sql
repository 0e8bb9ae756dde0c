-- title: Tax by invoice
-- kind: table
-- description: The invoices that statements name, largest tax first.
-- with: chosen_lines
-- width: 6
-- limit: 5
-- empty: No statement line of this period names an invoice.

SELECT invoice_number AS invoice, order_id, country, sum(cost_tax) AS tax, sum(cost) AS billed
FROM chosen_lines
WHERE is_chosen AND invoice_number != ''
GROUP BY invoice, order_id, country
ORDER BY tax DESC, invoice, order_id
