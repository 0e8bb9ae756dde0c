-- title: A voucher program has used 80% of its budget
-- page: vouchers

SELECT program_id AS key, concat(if(name = '', program_id, name), ' has used ', toString(usage_amount), ' of ', toString(exposure), ' ', currency, '.') AS text
FROM voucher_programs
WHERE environment = 'production' AND NOT is_disabled AND status NOT IN ('complete', 'canceled') AND ifNull(ends_at > now(), true)
    AND exposure > 0 AND toFloat64(usage_amount) >= 0.8 * toFloat64(exposure)
