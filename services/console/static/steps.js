// The spans of time that the bars of a chart stand for, in UTC.

const maxBars = 1500;
const [minute, hour, day] = [60_000, 3_600_000, 86_400_000];

const dated = (options) => new Intl.DateTimeFormat('en-GB', { timeZone: 'UTC', ...options }).format;
const clock = dated({ hour: '2-digit', minute: '2-digit' });
const shortDay = dated({ day: 'numeric', month: 'short' });
const fullDay = dated({ weekday: 'short', day: 'numeric', month: 'short', year: 'numeric' });
const month = dated({ month: 'short', year: 'numeric' });
const fullTime = (time) => `${fullDay(time)}, ${clock(time)} UTC`;

const every = (length) => (time, count) => time + count * length;

function addMonths(time, count) {
  const date = new Date(time);
  return date.setUTCMonth(date.getUTCMonth() + count);
}

export const steps = {
  minute: { add: every(minute), tick: clock, title: fullTime },
  hour: { add: every(hour), tick: (time) => `${shortDay(time)} ${clock(time)}`, title: fullTime },
  day: { add: every(day), tick: shortDay, title: fullDay },
  week: { add: every(7 * day), tick: shortDay, title: (time) => `Week from ${fullDay(time)}` },
  month: { add: addMonths, tick: month, title: month },
};

/** Adds the spans that have no row, so that a gap looks like one. Too many to draw are left out. */
export function withGaps(times, step, { from, to }) {
  const periodEnd = Math.min(Date.now(), to ? Date.parse(to) - 1 : Infinity);
  const end = from ? Math.max(times.at(-1), periodEnd) : times.at(-1);
  let start = times[0];
  for (let n = 0; n < maxBars && start > Date.parse(from); n++) start = step.add(start, -1);
  const all = [];
  for (let time = start; time <= end; time = step.add(time, 1)) {
    if (all.push(time) >= maxBars) return times;
  }
  return all;
}
