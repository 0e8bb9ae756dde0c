-- title: A voucher program ends soon
-- page: vouchers

SELECT (program_id, ends_at) AS key, concat(if(name = '', program_id, name), ' ends on ', formatDateTime(ends_at, '%F at %R'), ' UTC.') AS text
FROM voucher_programs
WHERE environment = 'production' AND NOT is_disabled AND status NOT IN ('complete', 'canceled')
    AND ends_at BETWEEN now() AND now() + INTERVAL 7 DAY
