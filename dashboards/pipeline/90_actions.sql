-- title: Who did what
-- kind: table
-- description: Every change that was made through the console. Newest first, whatever the filters.
-- limit: 20
-- empty: Nobody has changed anything here yet.

SELECT acted_at, actor, action, subject, detail
FROM actions
ORDER BY acted_at DESC, event_key
