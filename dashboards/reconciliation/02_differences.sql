-- title: Differences
-- kind: table
-- description: Open ones first. An explained difference no longer counts as open, until one of its amounts changes.
-- with: period_differences AS differences, described_differences
-- limit: 500
-- hide_zero: reason, explanation, explained_by
-- empty: No order of this period differs.

SELECT * FROM described_differences
ORDER BY explanation != '', occurred_at DESC, order_id
