-- title: Imported files
-- kind: table
-- description: Of all periods, newest first. Removing a file takes away the lines that no other file holds.
-- parameters: organization String, environment String
-- limit: 100
-- empty: No file was imported for this organization.

SELECT
    concat(if(empty(file_name), 'Unnamed', file_name), if(complete, '', ' (incomplete)')) AS file,
    imported_at, lines, first_booked_at, last_booked_at, statement_id
FROM statements
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
ORDER BY imported_at DESC, statement_id
