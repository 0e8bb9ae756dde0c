-- title: Uber Pay refunds
-- kind: table
-- description: Requested in the period, in all currencies. A result is untold until Uber has accepted the callback.
-- parameters: from DateTime, to DateTime, environment String
-- warnings: results_untold
-- leads_to: refund_list
-- empty: Uber asked for no refund in this period.

SELECT
    currency, count() AS refunds,
    sumIf(amount, status = 'succeeded') AS succeeded,
    sumIf(amount, status = 'pending') AS pending,
    sumIf(amount, status = 'failed') AS failed,
    countIf(callback_state IN ('pending', 'dead')) AS results_untold
FROM refunds
WHERE environment = {environment:String}
    AND requested_at >= {from:DateTime} AND requested_at < {to:DateTime}
GROUP BY currency
ORDER BY refunds DESC, currency
