-- title: New dispute
-- page: payment_list?only=status&value=disputed&period=all

SELECT transaction_id AS key, concat('The payment ', transaction_id, ' of ', ifNull(toString(amount), 'an unknown amount in'), ' ', currency, ' is disputed.') AS text
FROM payments
WHERE status = 'disputed' AND verification != 'not_found'
