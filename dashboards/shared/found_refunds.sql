-- The refunds that a list shows.

SELECT * FROM refunds
WHERE environment = {environment:String}
    AND requested_at >= {from:DateTime} AND requested_at < {to:DateTime}
    AND ({currencies:String} = 'all' OR currency = {currency:String})
    AND ({only:String} != 'status' OR status = {value:String})
    AND ({search:String} = ''
        OR positionCaseInsensitiveUTF8(concatWithSeparator('\n', refund_id, merchant_reference, original_transaction_id, original_merchant_reference), {search:String}) > 0
        OR ifNull(amount = toDecimal64OrNull(replaceRegexpAll({search:String}, '^\\p{Sc}|,(\\d{3})', '\\1'), 5), false))
