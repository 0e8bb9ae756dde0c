-- title: Late change to a closed month
-- page: close

SELECT
    (organization_id, month, order_id, currency, amount) AS key,
    concat(month, ', ', if(order_id = '', 'the fees', concat('order ', order_id)), ': ', toString(closed_amount), ' at the close, and ',
        toString(amount), ' ', currency, ' now.') AS text
FROM late_changes
WHERE environment = 'production'
