// Values as people read them. Intl formats decimal text digit for digit, so no figure passes through a float.

import { wallTime } from './zone.js';

const locale = 'en';
export const missing = '–';
export const noCurrency = 'XXX';

const plain = new Intl.NumberFormat(locale, { maximumFractionDigits: 5 });
const short = new Intl.NumberFormat(locale, { notation: 'compact', maximumSignificantDigits: 3 });
const moneyFormats = new Map();

export const formatNumber = (text) => plain.format(text);
export const formatShort = (number) => short.format(number);

/** Has the currency's own decimals, and any further ones that are not zero. */
export function formatMoney(text, currency) {
  if (!currency || currency === noCurrency) return formatNumber(text);
  if (!moneyFormats.has(currency)) {
    moneyFormats.set(currency, new Intl.NumberFormat(locale, { style: 'currency', currency, maximumFractionDigits: 5 }));
  }
  return moneyFormats.get(currency).format(text);
}

/** The currency of a column of money, in a row that has one. */
export const currencyOf = (column, record) => (column.name === 'as_billed' ? record.account_currency : record.currency);

/** In the page's time zone. */
export const formatTime = (text, { seconds } = {}) => new Date(wallTime(Date.parse(text))).toISOString().slice(0, seconds ? 19 : 16).replace('T', ' ');

export function formatDuration(text) {
  const seconds = Number(text);
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  const [size, unit] = [[86400, 'd'], [3600, 'h'], [60, 'min'], [1, 's']].find(([size]) => seconds >= size);
  return `${formatNumber((seconds / size).toFixed(1))} ${unit}`;
}

export const counted = (count, noun) => `${formatNumber(count)} ${noun}${Number(count) === 1 ? '' : 's'}`;

export const capitalize = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Turns not_on_statement into "Not on statement". */
export const humanize = (name) => capitalize(name.replaceAll('_', ' '));

/** The type and the name of a column say what it holds. */
export function describeColumn({ name, type }) {
  const kind = [
    ['money', /Decimal/.test(type)],
    ['percent', name.endsWith('_percent')],
    ['duration', name.endsWith('_seconds')],
    ['number', /Int\d|Float/.test(type)],
    ['time', /DateTime/.test(type)],
    ['text', true],
  ].find(([, fits]) => fits)[0];
  const label = humanize(name.replace(/_(percent|seconds|id)$/, ''));
  return { name, kind, label };
}

export function formatValue(value, column, currency) {
  if (value === null || value === '') return missing;
  switch (column.kind) {
    case 'money': return formatMoney(value, currency);
    case 'percent': return `${column.name === 'change_percent' && value > 0 ? '+' : ''}${Number(value).toFixed(1)}%`;
    case 'duration': return formatDuration(value);
    case 'number': return formatNumber(value);
    case 'time': return formatTime(value);
    default: return String(value);
  }
}
