// A single row as large numbers.

import { el } from './dom.js';
import { formatValue } from './format.js';

export const needsAttention = (panel, column, value) => Boolean(panel.warnings?.includes(column.name)) && Number(value) !== 0;

export const figures = ({ panel, query, columns, rows: [row] }) =>
  el('dl', {}, columns.map((column, i) =>
    el('div', { class: needsAttention(panel, column, row[i]) && 'attention' },
      el('dt', {}, column.label),
      el('dd', { 'data-column': column.name }, formatValue(row[i], column, query.currency)))));
