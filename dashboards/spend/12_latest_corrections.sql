-- title: Latest corrections
-- kind: table
-- description: Choose an order to see its events.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 8
-- limit: 5
-- empty: No receipt changed its total under these filters. Adjustments on statements are under Tax, tips and fees.

SELECT changed_at, order_id, first_amount AS was, last_amount AS now, last_amount - first_amount AS change
FROM fare_changes
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND changed_at >= {from:DateTime} AND changed_at < {to:DateTime}
    AND currency = {currency:String}
ORDER BY changed_at DESC, order_id
