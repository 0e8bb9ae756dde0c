-- title: A source has fallen silent
-- page: pipeline

-- Nights and weekends are quiet, so a short silence is compared with the same hours a week ago.
SELECT
    (source, max(received_at)) AS key,
    concat('No ', source, ' event has arrived since ', formatDateTime(max(received_at), '%F at %R'), ' UTC, although some usually do.') AS text
FROM deliveries
WHERE source IN ('receipt', 'voucher', 'ultrapay', 'refund') AND received_at > now() - INTERVAL 11 DAY
GROUP BY source
HAVING (max(received_at) < now() - INTERVAL 6 HOUR AND countIf(received_at BETWEEN now() - INTERVAL 174 HOUR AND now() - INTERVAL 168 HOUR) >= 20)
    OR (max(received_at) < now() - INTERVAL 4 DAY AND count() >= 20)
