-- title: Difference
-- kind: table
-- description: An explained difference no longer counts as open, until one of its amounts changes.
-- with: order_differences AS differences, described_differences
-- limit: 500
-- hide_zero: reason, explanation, explained_by
-- empty: hide

SELECT * FROM described_differences
ORDER BY explanation != '', occurred_at DESC, order_id
