-- title: Organization
-- kind: choices
-- description: Every organization, by name where a receipt gives one.
-- parameters: environment String

SELECT organization_id AS value, if(max(name) = '', organization_id, max(name)) AS label
FROM (
    SELECT organization_id, organization_name AS name FROM filter_choices WHERE environment = {environment:String}
    UNION ALL
    SELECT DISTINCT organization_id, '' FROM voucher_events WHERE environment = {environment:String}
    UNION ALL
    SELECT DISTINCT organization_id, '' FROM voucher_programs WHERE environment = {environment:String}
)
WHERE organization_id != ''
GROUP BY organization_id
ORDER BY label
