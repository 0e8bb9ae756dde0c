-- title: Uber Pay refunds pending, by age
-- kind: table
-- description: All that are not settled yet, whatever the period and currency.
-- parameters: environment String
-- width: 5
-- empty: No Uber Pay refund is pending.

WITH dateDiff('second', requested_at, now()) / 86400 AS days
SELECT
    multiIf(days < 1, 'Under a day', days < 3, '1 to 3 days', days < 7, '3 to 7 days', 'Over 7 days') AS age,
    currency, count() AS refunds, sum(amount) AS pending
FROM refunds
WHERE environment = {environment:String}
    AND status = 'pending'
GROUP BY age, currency
ORDER BY min(requested_at), currency
