-- title: A refund has been pending for three days
-- page: refund_list?only=status&value=pending&period=all

SELECT refund_id AS key, concat('The refund ', refund_id, ' of ', toString(amount), ' ', currency, ' was asked for on ', toString(toDate(requested_at)), '.') AS text
FROM refunds
WHERE environment = 'production' AND status = 'pending' AND requested_at < now() - INTERVAL 3 DAY
