// The spans of time that the bars of a chart stand for.
// A day or longer is named by its wall time. An hour is named by its instant, since a wall time can occur twice.

import { wallTime } from './zone.js';

const maxBars = 1500;
const [minute, hour, day] = [60_000, 3_600_000, 86_400_000];

const dated = (options) => new Intl.DateTimeFormat('en-GB', { timeZone: 'UTC', ...options }).format;
const clock = dated({ hour: '2-digit', minute: '2-digit' });
const shortDay = dated({ day: 'numeric', month: 'short' });
const fullDay = dated({ weekday: 'short', day: 'numeric', month: 'short', year: 'numeric' });
const month = dated({ month: 'short', year: 'numeric' });
const fullTime = (time) => `${fullDay(time)}, ${clock(time)}`;

const every = (length) => (time, count) => time + count * length;

function addMonths(time, count) {
  const date = new Date(time);
  return date.setUTCMonth(date.getUTCMonth() + count);
}

const same = (time) => time;
const calendarStep = (add, tick, title) => ({ add, tick, title, fromInstant: wallTime, wall: same });
const clockStep = (length, tick) => ({
  add: every(length), tick: (time) => tick(wallTime(time)), title: (time) => fullTime(wallTime(time)), fromInstant: same, wall: wallTime,
});

export const steps = {
  minute: clockStep(minute, clock),
  hour: clockStep(hour, (time) => `${shortDay(time)} ${clock(time)}`),
  day: calendarStep(every(day), shortDay, fullDay),
  week: calendarStep(every(7 * day), shortDay, (time) => `Week from ${fullDay(time)}`),
  month: calendarStep(addMonths, month, month),
};

/** The first and the last day of a span, within the period. */
export function daysOf(time, step, { from, to }) {
  const date = (millis) => new Date(millis).toISOString().slice(0, 10);
  return {
    first: date(Math.max(step.wall(time), Date.parse(from) || 0)),
    last: date(Math.min(Math.max(step.wall(step.add(time, 1)), step.wall(time) + 1), Date.parse(to) || Infinity) - 1),
  };
}

/** Adds the spans that have no row, so that a gap looks like one. Too many to draw are left out. */
export function withGaps(times, step, { from, to }) {
  const periodEnd = from ? Math.min(wallTime(Date.now()), to ? Date.parse(to) - 1 : Infinity) : 0;
  let start = times[0];
  for (let n = 0; n < maxBars && step.wall(start) > Date.parse(from); n++) start = step.add(start, -1);
  const all = [];
  for (let time = start; time <= times.at(-1) || step.wall(time) <= periodEnd; time = step.add(time, 1)) {
    if (all.push(time) >= maxBars) return times;
  }
  return all;
}
