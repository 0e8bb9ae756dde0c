// Imports statements, and has the receipts that they call for fetched.

import { choose } from './address.js';
import { follow } from './api.js';
import { button, card, el, field, fill, form, select } from './dom.js';
import { counted, formatNumber } from './format.js';
import { errorState } from './states.js';

const fetchWaitSeconds = 60;

export function uploadCard(refreshPage) {
  const files = el('input', { type: 'file', name: 'files', accept: '.csv,.txt,text/csv', multiple: true, required: true });
  const organization = el('input', { name: 'organization', list: 'organizations', placeholder: 'Find out from the file', autocomplete: 'off' });
  const known = el('datalist', { id: 'organizations' });
  const submit = el('button', { class: 'primary' }, 'Upload');
  const report = el('div', { class: 'report' });
  const progress = el('p');
  const fromFile = ['', 'Find out from the file'];
  let environment;

  const run = async (doing, path, options) => {
    fill(progress, `${doing}…`);
    const showProgress = (line) => line.progress && fill(progress, `${doing}: ${formatNumber(line.progress.done)} of ${formatNumber(line.progress.total)}`);
    return (await follow(path, options, (line) => line.result, showProgress)).result;
  };
  const say = (text, notes) => report.append(el('p', {}, el('strong', {}, text)), ...(notes ?? []).map((note) => el('p', {}, note)));

  async function importFile(file, query) {
    try {
      const statement = await run(`Importing ${file.name}`, 'statements', { query, body: file });
      say(`${file.name}: ${counted(statement.lines, 'line')}, ${formatNumber(statement.new_lines)} new.`, statement.notes);
      return statement.id ? [statement] : [];
    } catch (error) {
      say(`${file.name} failed.`);
      report.append(errorState(error));
      return [];
    }
  }

  async function reconcile(statements) {
    try {
      const json = { statement_ids: statements.map(({ id }) => id), wait_seconds: fetchWaitSeconds };
      const { currencies, notes } = await run('Fetching missing receipts', 'reconciliations', { json });
      const orders = (...tallies) => currencies.flatMap((currency) => tallies.map((tally) => Number(currency[tally].orders))).reduce((a, b) => a + b, 0);
      say(`${counted(orders('matched', 'recovered'), 'order')} matched, ${formatNumber(orders('recovered'))} of them by fetching a receipt. `
        + `${formatNumber(orders('still_missing', 'amount_differs', 'not_on_statement'))} to review.`, notes);
    } catch (error) {
      report.append(errorState(error));
    }
    const days = statements.flatMap((statement) => [statement.first_booked_at, statement.last_booked_at]).map((time) => time.slice(0, 10)).sort();
    // The first data takes away the notice above this card, which would move the button from under a click.
    await refreshPage();
    report.append(button('Show these dates', () => choose({ period: 'custom', first: days[0], last: days.at(-1) })));
  }

  async function upload(fields) {
    if (submit.ariaDisabled) return;
    submit.ariaDisabled = 'true';
    fill(report);
    const query = { environment, organization: organization.value.trim(), date_order: fields.get('date_order'), decimal_mark: fields.get('decimal_mark') };
    const statements = [];
    for (const file of fields.getAll('files')) statements.push(...await importFile(file, query));
    if (statements.length) await reconcile(statements);
    fill(progress);
    submit.ariaDisabled = null;
  }

  const element = card({ id: 'upload' }, 'Upload a statement',
    'The transaction CSV from Uber for Business. Files may overlap: a line counts once, however often it is uploaded.', null,
    form({ class: 'filters' }, upload,
      field('CSV files', files), field('Organization id', organization), known,
      field('Date order', select('date_order', [fromFile, ['dmy', 'Day first (dmy)'], ['mdy', 'Month first (mdy)']], '')),
      field('Decimal mark', select('decimal_mark', [fromFile, ['point', 'Point'], ['comma', 'Comma']], '')),
      submit),
    el('div', { role: 'status' }, report, progress));

  function update(values, organizations) {
    environment = values.environment;
    // Follows the filter until something is typed.
    organization.defaultValue = values.organization;
    fill(known, organizations.map(([value, label]) => el('option', { value }, label)));
  }
  return { element, update };
}
