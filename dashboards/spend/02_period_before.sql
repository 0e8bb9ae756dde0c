-- title: Against the period before
-- kind: figures
-- description: A period that begins on the first of a month is compared with the same days of the months before. Any other
--   is compared with as many days before it.
-- with: chosen_orders
-- parameters: from DateTime, to DateTime, time_zone String
-- width: 6
-- empty: There was no spend in the period before.

WITH
    toTimeZone({from:DateTime}, {time_zone:String}) AS period_start,
    toTimeZone(least({to:DateTime}, addDays(toStartOfDay(now(), {time_zone:String}), 1)), {time_zone:String}) AS period_end,
    period_start = toDateTime(toStartOfMonth(period_start), {time_zone:String}) AS by_month,
    dateDiff('month', period_start, period_end - 1) + 1 AS month_count,
    period_start > toDateTime('2000-01-01', 'UTC') AS has_start,
    multiIf(
        NOT has_start, period_start, by_month, subtractMonths(period_start, month_count),
        subtractDays(period_start, dateDiff('day', period_start, period_end))) AS before_start,
    if(has_start AND by_month, subtractMonths(period_end, month_count), period_start) AS before_end
SELECT
    sumIf(cost, occurred_at < before_end) AS spend_before,
    round(100 * (toFloat64(ifNull(sumIf(cost, occurred_at >= period_start), 0)) / nullIf(toFloat64(spend_before), 0) - 1), 1) AS change_percent,
    concat(toString(toDate(before_start)), ' to ', toString(toDate(before_end - 1))) AS dates
FROM chosen_orders
WHERE occurred_at >= before_start AND occurred_at < {to:DateTime} AND has_start AND is_chosen
HAVING spend_before IS NOT NULL
