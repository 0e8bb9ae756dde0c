-- title: Who did what
-- kind: table
-- description: Programs that were created or canceled, and whose codes were read. Newest first, whatever the filters.
-- limit: 20
-- empty: Nobody has changed anything here yet.

SELECT acted_at, actor, action, subject, detail
FROM actions
WHERE action LIKE 'voucher.%'
ORDER BY acted_at DESC, event_key
