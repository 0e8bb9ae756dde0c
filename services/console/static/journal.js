// A month's journal: its totals by account, and its export.

import { download, get } from './api.js';
import { button, card, el, field, fill } from './dom.js';
import { describeColumn } from './format.js';
import { monthQuery } from './month_filters.js';
import { emptyState, errorState, loadingState } from './states.js';
import { table } from './table.js';

const columns = [['account', 'String'], ['debit', 'Decimal'], ['credit', 'Decimal']].map(([name, type]) => describeColumn({ name, type }));

export function journalCard() {
  const body = el('div', { class: 'body' }, loadingState());
  const outcome = el('div', { role: 'status' });
  const accounts = el('input', { type: 'file', name: 'accounts', accept: '.csv,text/csv', onchange: () => load(values) });
  let values;
  const call = (query) => ({ method: 'POST', query: { ...monthQuery(values), ...query }, body: accounts.files[0] });

  async function load(chosen, signal) {
    values = chosen;
    fill(outcome);
    try {
      const summary = await get(`months/${values.month}/journal-summary`, { ...call(), signal });
      fill(body,
        !summary.closed && el('p', {}, el('span', { class: 'badge warning' }, 'Draft'), ' It can change until the month is closed.'),
        summary.unmapped_codes.length > 0 && el('p', { class: 'attention' }, `The accounts file has no account for these expense codes: ${summary.unmapped_codes.join(', ')}.`),
        summary.accounts.length ? table({ panel: { title: 'Journal' }, query: {}, columns, records: summary.accounts.map(withoutZeros) }) : emptyState('There is nothing to book.'));
    } catch (error) {
      if (!signal?.aborted) fill(body, errorState(error));
    }
  }

  const exporter = (format) => async ({ target }) => {
    if (target.ariaDisabled) return;
    target.ariaDisabled = 'true';
    await download(`months/${values.month}/journal`, call({ format })).then(() => fill(outcome), (error) => fill(outcome, errorState(error)));
    target.ariaDisabled = null;
  };

  const element = card({ id: 'journal', class: 'table' }, 'Journal',
    'Double-entry lines in the account’s currency. An accounts file maps expense codes, groups and programs to your own accounts.', null,
    el('div', { class: 'filters' }, button('Download the workbook', exporter('xlsx'), { class: 'primary', name: 'xlsx' }),
      button('Download as CSV', exporter('csv'), { name: 'csv' }), field('Accounts file (optional)', accounts)),
    outcome, body);
  return { element, load, forget() {} };
}

const withoutZeros = ({ debit, credit, ...account }) => ({ ...account, debit: Number(debit) ? debit : null, credit: Number(credit) ? credit : null });
