-- title: Changed since the close
-- kind: table
-- description: This month's journal stays as it was. The next open month books what a statement has changed. A change to a
--   receipt alone is booked once a statement bills it.
-- parameters: from DateTime, organization String, environment String
-- limit: 100
-- empty: hide

SELECT order_id, basis AS changed_on, currency, closed_amount AS at_the_close, amount AS now, amount - closed_amount AS change
FROM late_changes
WHERE environment = {environment:String} AND organization_id = {organization:String} AND month = formatDateTime({from:DateTime}, '%Y-%m', 'UTC')
ORDER BY abs(change) DESC, order_id
