-- title: Month
-- kind: choices
-- description: The months of each organization, newest first.
-- parameters: environment String

SELECT month, organization_id, state, lines
FROM months
WHERE environment = {environment:String}
ORDER BY month DESC, lines DESC, organization_id
