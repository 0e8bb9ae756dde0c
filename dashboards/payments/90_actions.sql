-- title: Who did what
-- kind: table
-- description: Refunds that were settled or sent again, and payments that were registered. Newest first, whatever the filters.
-- limit: 20
-- empty: Nobody has changed anything here yet.

SELECT acted_at, actor, action, subject, detail
FROM actions
WHERE action LIKE 'refund.%' OR action LIKE 'payment.%'
ORDER BY acted_at DESC, event_key
