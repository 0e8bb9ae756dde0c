// The time filter. Days are those of the page's time zone, and a period includes its last day.

import { chosen } from './address.js';
import { wallTime, zoneName } from './zone.js';

const dayMillis = 86_400_000;
const asDate = (millis) => new Date(millis).toISOString().slice(0, 10);
// That many whole days, and today.
const lastDays = (days) => (now) => ({ first: asDate(now - days * dayMillis) });
const month = (now, offset, day = 1) => asDate(Date.UTC(now.getUTCFullYear(), now.getUTCMonth() + offset, day));

const presets = new Map([
  ['today', ['Today', lastDays(0)]],
  ['7d', ['Last 7 days', lastDays(7)]],
  ['30d', ['Last 30 days', lastDays(30)]],
  ['90d', ['Last 90 days', lastDays(90)]],
  ['month', ['This month', (now) => ({ first: month(now, 0) })]],
  ['last-month', ['Last month', (now) => ({ first: month(now, -1), last: month(now, 0, 0) })]],
  ['year', ['This year', (now) => ({ first: month(now, -now.getUTCMonth()) })]],
  ['all', ['All time', () => ({})]],
  ['custom', ['Choose dates', () => ({ first: chosen('first'), last: chosen('last') })]],
]);

export const periodOptions = [...presets].map(([id, [label]]) => [id, label]);
export const today = () => asDate(wallTime(Date.now()));

/** Returns {id, first, last}, where a day that is left out is no bound. */
export function chosenPeriod() {
  const id = presets.has(chosen('period')) ? chosen('period') : '90d';
  return { id, ...presets.get(id)[1](new Date(wallTime(Date.now()))) };
}

/** The API's `to` is the first moment after the period. What is no date goes to the API as it is, to be refused. */
export function periodParameters({ first = '', last = '' }) {
  const end = Date.parse(last) + dayMillis;
  return { from: first, to: Number.isNaN(end) ? last : asDate(end) };
}

export function describePeriod({ first, last }) {
  const day = (date) => new Date(date).toLocaleDateString('en-GB', { timeZone: 'UTC', day: 'numeric', month: 'short', year: 'numeric' });
  return `${first ? day(first) : 'The beginning'} to ${day(last || today())}, ${zoneName()}`;
}

export function fittingStep({ first, last }) {
  const days = (Date.parse(last || today()) - Date.parse(first)) / dayMillis;
  if (days < 2) return 'hour';
  if (days <= 100) return 'day';
  return days <= 400 ? 'week' : 'month';
}
