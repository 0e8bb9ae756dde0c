// The controls of a list, which stay while its rows change: what it is narrowed to, and its pages.

import { choose } from './address.js';
import { button, el, fill } from './dom.js';
import { formatNumber, humanize } from './format.js';

// Of the options of `only`, these compare a column with `value`.
const takeAValue = ['program', 'product', 'city', 'employee', 'type', 'group', 'expense_code', 'fare', 'country', 'status'];

export function listControls(panel) {
  let page = 1;
  const turn = (by) => ({ target }) => target.ariaDisabled || choose({ page: page + by > 1 && String(page + by) });
  const [previous, next] = [button('Previous', turn(-1)), button('Next', turn(1))];
  const position = el('span', { role: 'status', class: 'faint' });
  const pager = el('div', { class: 'actions pager', hidden: true }, previous, next, position);
  const narrowed = el('div', { class: 'actions', hidden: true });

  function update(query, rows) {
    page = Number(query.page);
    const first = (page - 1) * panel.limit;
    previous.ariaDisabled = page === 1 ? 'true' : null;
    next.ariaDisabled = rows < panel.limit ? 'true' : null;
    pager.hidden = page === 1 && rows < panel.limit;
    fill(position, rows ? `Rows ${formatNumber(first + 1)} to ${formatNumber(first + rows)}` : 'There are no more rows.');

    narrowed.hidden = (query.only ?? 'all') === 'all';
    if (narrowed.hidden) return;
    const label = humanize(query.only) + (takeAValue.includes(query.only) ? `: ${query.value || 'not given'}` : '');
    fill(narrowed, el('span', { class: 'badge chip' }, label), button('Show all', () => choose({ only: '', value: '' }), { class: 'link' }));
  }
  return { narrowed, pager, update };
}
