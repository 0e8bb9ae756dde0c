// Rows as a table. Some columns are known by name, and become links or badges.

import { choose, linkTo } from './address.js';
import { badge } from './badge.js';
import { rowLink } from './behind.js';
import { button, el } from './dom.js';
import { needsAttention } from './figures.js';
import { capitalize, currencyOf, formatValue, missing } from './format.js';
import { inspect } from './inspect.js';
import { removeButton } from './remove.js';
import { can } from './session.js';

const idText = (id) => el('span', { class: 'id', title: id }, id);
const idLink = (page, parameter) => (id) => el('a', { class: 'id', title: id, href: linkTo(page, { [parameter]: id }) }, id);

const textCells = new Map(Object.entries({
  status: badge,
  state: badge,
  verdict: badge,
  type: capitalize,
  order_id: idLink('order', 'order'),
  transaction_id: idLink('pipeline', 'search'),
  refund_id: idLink('pipeline', 'search'),
  event_key: (key, record, view) => (can('administrator')
    ? button(key, () => inspect(record.source, key, view.refreshPage), { class: 'link id', title: key })
    : idText(key)),
  subject: idText,
  statement_id: (id, record, view) => (can('finance') ? removeButton(record, view.refreshPage) : idText(id)),
  url: (url) => (url.startsWith('https://') ? el('a', { href: url, target: '_blank', rel: 'noreferrer' }, 'Open at the provider') : url),
  currency: (code, record, { panel }) => (panel.id === 'vouchers-currencies'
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
  const text = formatValue(value, column, currencyOf(column, record) ?? view.query.currency);
  return column.kind === 'percent' && text !== missing ? el('span', { class: 'meter' }, bar(value / 100), text) : text;
}

/** For rows that are arrays, in the order of the columns. */
export const asRecords = (columns, rows) => rows.map((row) => Object.fromEntries(columns.map(({ name }, i) => [name, row[i]])));

/** `control`, if given, is a first column of buttons or boxes: {label, cell(record)}. */
export function table(view, control) {
  const { panel, columns, records } = view;
  const size = (record) => Number(record[columns.at(-1).name]);
  const largest = Math.max(...records.map(size));
  const cell = (record, column, i) => {
    const content = cellContent(column, record, view);
    const classes = [column.kind, needsAttention(panel, column, record[column.name]) && 'attention', content === missing && 'blank'];
    return el('td', { class: classes.filter(Boolean).join(' '), 'data-column': column.name, 'data-label': column.label },
      i === 0 && panel.leads_to ? el('a', { href: rowLink(view, record) }, content) : content,
      panel.kind === 'ranking' && i === 0 && bar(largest > 0 ? size(record) / largest : 0));
  };
  const scrolls = panel.limit > 10 && panel.kind !== 'list';
  return [
    el('div', { class: scrolls ? 'scroll long' : 'scroll', tabindex: 0, role: 'group', 'aria-label': `Rows of ${panel.title}` },
      el('table', { class: columns.length > 3 && 'wide' },
        el('thead', {}, el('tr', {},
          control && el('th', { scope: 'col', class: 'text' }, control.label),
          columns.map((column) => el('th', { scope: 'col', class: column.kind }, column.label)))),
        el('tbody', {}, records.map((record) => el('tr', {},
          control && el('td', { class: 'text control' }, control.cell(record)),
          columns.map((column, i) => cell(record, column, i))))))),
    records.length === panel.limit && panel.kind !== 'list' && el('p', { class: 'footnote' }, `The first ${panel.limit}.`, can('finance') && ' The CSV has all.'),
  ];
}
