// A table of differences, in which finance explains them, or takes an explanation back.

import { request } from './api.js';
import { askToChange } from './change.js';
import { button, el } from './dom.js';
import { counted } from './format.js';
import { can } from './session.js';
import { table } from './table.js';

export function differences(view) {
  if (!can('finance')) return table(view);
  const send = (path, orders) => (note) => request(path, { json: { order_ids: orders, note, environment: view.query.environment } });
  const explain = (orders) => askToChange({
    title: `Explain ${counted(orders.length, 'difference')}`, verb: 'Explain', note: { label: 'Why the amounts differ', required: true },
    text: ['An explained difference no longer counts as open. It opens again if either amount changes.'],
    send: send('differences/explain', orders), done: view.refreshPage,
  });
  const reopen = ({ order_id: order, explanation }) => askToChange({
    title: 'Reopen a difference', verb: 'Reopen', text: [`This takes back the note “${explanation}”.`],
    send: send('differences/reopen', [order]), done: view.refreshPage,
  });

  const boxes = [];
  const ticked = () => boxes.filter((box) => box.checked).map((box) => box.value);
  const bulk = button('Explain the selected…', () => bulk.ariaDisabled || explain(ticked()), { class: 'bulk', 'aria-disabled': 'true' });
  const follow = () => (bulk.ariaDisabled = ticked().length ? null : 'true');
  const all = el('input', { type: 'checkbox', name: 'all', onchange: () => follow(boxes.forEach((box) => (box.checked = all.checked))) });

  function cell(record) {
    const order = record.order_id;
    if (record.explanation) return button('Reopen…', () => reopen(record), { class: 'link', 'aria-label': `Reopen ${order}` });
    boxes.push(el('input', { type: 'checkbox', value: order, 'aria-label': `Select ${order}`, onchange: follow }));
    return [boxes.at(-1), button('Explain…', () => explain([order]), { class: 'link', 'aria-label': `Explain ${order}` })];
  }

  const rows = table(view, { label: 'Work off', cell });
  return [boxes.length > 1 && el('div', { class: 'actions' }, el('label', {}, all, ` Select all ${boxes.length} that are open`), bulk), rows];
}
