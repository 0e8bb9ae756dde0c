-- title: Who did what
-- kind: table
-- description: Statements that were imported or removed, and differences that were explained. Newest first, whatever the filters.
-- limit: 20
-- empty: Nobody has changed anything here yet.

SELECT acted_at, actor, action, subject, detail
FROM actions
WHERE action LIKE 'statement.%' OR action LIKE 'difference.%'
ORDER BY acted_at DESC, event_key
