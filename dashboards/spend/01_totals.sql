-- title: Totals
-- kind: figures
-- description: Each order counts once: by its receipt, or else by its statement lines. As billed, the amounts are Uber's
--   own conversion into the account's currency.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime
-- width: 6
-- warnings: without_an_amount, without_a_time
-- hide_zero: from_statements_only, without_an_amount, without_a_time
-- leads_to: orders

SELECT
    sum(cost) AS spend,
    countIf(is_chosen) AS orders,
    countIf(basis = 'statement') AS from_statements_only,
    countIf(cost IS NULL) AS without_an_amount,
    countIf(NOT has_time) AS without_a_time
FROM chosen_orders
WHERE occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND (is_chosen OR cost_currency = '')
HAVING count() > 0
