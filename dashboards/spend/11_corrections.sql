-- title: Fare corrections
-- kind: table
-- description: Receipts whose total changed after it was first fetched, tips included. Spend has the new total.
-- parameters: from DateTime, to DateTime, currency String, organization String, environment String
-- width: 4
-- empty: No receipt changed its total under these filters. Adjustments on statements are under Tax, tips and fees.

SELECT if(last_amount > first_amount, 'Raised', 'Lowered') AS fare, count() AS orders, sum(last_amount - first_amount) AS change
FROM fare_changes
WHERE environment = {environment:String}
    AND ({organization:String} = '' OR organization_id = {organization:String})
    AND changed_at >= {from:DateTime} AND changed_at < {to:DateTime}
    AND currency = {currency:String}
GROUP BY fare
ORDER BY fare DESC
