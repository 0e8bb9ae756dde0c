// Rows as a table. Some columns are known by name, and become links or badges.

import { choose, linkTo } from './address.js';
import { badge } from './badge.js';
import { button, el } from './dom.js';
import { needsAttention } from './figures.js';
import { capitalize, formatValue, missing } from './format.js';
import { inspect } from './inspect.js';
import { removeButton } from './remove.js';
import { can } from './session.js';

const idText = (id) => el('span', { class: 'id', title: id }, id);
const eventsLink = (id) => el('a', { class: 'id', title: id, href: linkTo('pipeline', { search: id }) }, id);

const textCells = new Map(Object.entries({
  status: badge,
  state: badge,
  verdict: badge,
  type: capitalize,
  order_id: eventsLink,
  transaction_id: eventsLink,
  refund_id: eventsLink,
  event_key: (key, record, view) => (can('administrator')
    ? button(key, () => inspect(record.source, key, view.refreshPage), { class: 'link id', title: key })
    : idText(key)),
  subject: (id) => idText(id),
  statement_id: (id, record, view) => (can('finance') ? removeButton(record, view.refreshPage) : idText(id)),
  currency: (code, record, { panel }) => (panel.id.endsWith('-currencies')
    ? button(code, () => choose({ currency: code }), { class: 'link', title: `Show the page in ${code}` })
    : code),
}));

function bar(fraction) {
  const filled = el('span');
  filled.style.width = `${100 * Math.min(Math.max(fraction, 0), 1)}%`;
  return el('span', { class: 'bar', 'aria-hidden': 'true' }, filled);
}

function cellContent(column, record, view) {
  const value = record[column.name];
  if (value === '' && column === view.columns[0]) return el('span', { class: 'faint' }, 'Not given');
  if (value && textCells.has(column.name)) return textCells.get(column.name)(value, record, view);
  const text = formatValue(value, column, record.currency ?? view.query.currency);
  return column.kind === 'percent' && text !== missing ? el('span', { class: 'meter' }, bar(value / 100), text) : text;
}

export function table(view) {
  const { panel, columns, rows } = view;
  const largest = Math.max(...rows.map((row) => Number(row.at(-1))));
  const line = (row) => {
    const record = Object.fromEntries(columns.map((column, i) => [column.name, row[i]]));
    return el('tr', {}, columns.map((column, i) =>
      el('td', { class: `${column.kind} ${needsAttention(panel, column, row[i]) ? 'attention' : ''}`, 'data-column': column.name },
        cellContent(column, record, view),
        panel.kind === 'ranking' && i === 0 && bar(largest > 0 ? row.at(-1) / largest : 0))));
  };
  return [
    el('div', { class: panel.limit > 10 ? 'scroll long' : 'scroll', tabindex: 0, role: 'group', 'aria-label': `Rows of ${panel.title}` },
      el('table', {},
        el('thead', {}, el('tr', {}, columns.map((column) => el('th', { scope: 'col', class: column.kind }, column.label)))),
        el('tbody', {}, rows.map(line)))),
    rows.length === panel.limit && el('p', { class: 'footnote' }, `The first ${panel.limit}.`, can('finance') && ' The CSV has all.'),
  ];
}
