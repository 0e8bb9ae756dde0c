-- title: Tallyhook has given up on an event
-- page: pipeline

-- The reason is left to the console, since it can quote a provider's body.
SELECT (source, event_key) AS key, concat('The ', source, ' event ', event_key, ' is dead.') AS text
FROM deliveries
WHERE state = 'dead'
