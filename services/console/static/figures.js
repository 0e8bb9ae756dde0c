// A few values, shown large or as a form.

import { figureLink, rowLink } from './behind.js';
import { el } from './dom.js';
import { currencyOf, formatNumber, formatValue } from './format.js';

export const needsAttention = (panel, column, value) => Boolean(panel.warnings?.includes(column.name)) && Number(value) !== 0;

const figure = (label, text, { href, column, attention }) =>
  el('div', { class: attention && 'attention' },
    el('dt', {}, label),
    el('dd', { 'data-column': column.name, class: column.kind }, href ? el('a', { href }, text) : text));

export const figures = (view) =>
  el('dl', {}, view.columns.map((column) => {
    const value = view.records[0][column.name];
    return figure(column.label, formatValue(value, column, view.query.currency), {
      column, attention: needsAttention(view.panel, column, value), href: view.panel.leads_to && column.kind !== 'percent' && figureLink(view, column),
    });
  }));

/** Each row is a currency, a count and an amount. */
export function sums(view) {
  const [, count, amount] = view.columns;
  return el('dl', {}, view.records.map((record) => {
    const noun = Number(record[count.name]) === 1 ? count.name.slice(0, -1) : count.name;
    return figure(`${formatNumber(record[count.name])} ${noun} ${record.currency ? `in ${record.currency}` : 'without a currency'}`,
      formatValue(record[amount.name], amount, record.currency),
      { column: amount, attention: needsAttention(view.panel, amount, 1), href: view.panel.leads_to && rowLink(view, record) });
  }));
}

export const record = (view) => view.records.map((fields) =>
  el('dl', {}, view.columns.filter(({ name }) => fields[name] !== null && fields[name] !== '').map((column) =>
    figure(column.label, formatValue(fields[column.name], column, currencyOf(column, fields)), { column }))));
