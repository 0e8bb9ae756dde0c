-- title: Totals
-- kind: figures
-- description: Each order counts once: by its receipt, or else by its statement lines. An order without a time counts
--   on the day its receipt was fetched.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- warnings: without_an_amount, without_a_time

SELECT
    sum(amount) AS spend,
    countIf(currency != '') AS orders,
    countIf(basis = 'statement') AS from_statements_only,
    countIf(amount IS NULL) AS without_an_amount,
    countIf(NOT has_time) AS without_a_time
FROM spend
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND occurred_at >= {from:DateTime} AND occurred_at < {to:DateTime}
    AND currency IN ({currency:String}, '')
HAVING count() > 0
