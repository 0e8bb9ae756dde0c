// Previews and imports statements, and has the receipts that they call for fetched.

import { choose, linkTo } from './address.js';
import { follow } from './api.js';
import { button, card, el, field, fill, form, select } from './dom.js';
import { counted, formatNumber } from './format.js';
import { errorState } from './states.js';
import { columnChooser, conflictTable, previewTable } from './upload_preview.js';

const fetchWaitSeconds = 60;

const say = (text, notes) => [el('p', {}, el('strong', {}, text)), (notes ?? []).map((note) => el('p', {}, note))];

export function uploadCard(refreshPage) {
  const files = el('input', { type: 'file', name: 'files', accept: '.csv,.txt,.xlsx,text/csv', multiple: true, required: true });
  const organization = el('input', { name: 'organization', list: 'organizations', placeholder: 'Find out from the file', autocomplete: 'off' });
  const known = el('datalist', { id: 'organizations' });
  const submit = el('button', { class: 'primary' }, 'Upload');
  const preview = el('button', { name: 'preview' }, 'Preview');
  const fileReports = el('div');
  const outcome = el('div');
  const progress = el('p');
  const fromFile = ['', 'Find out from the file'];
  let environment;

  async function alone(work) {
    if (submit.ariaDisabled) return;
    submit.ariaDisabled = preview.ariaDisabled = 'true';
    fill(outcome);
    await work();
    fill(progress);
    submit.ariaDisabled = preview.ariaDisabled = null;
  }

  async function run(doing, path, options) {
    fill(progress, `${doing}…`);
    const showProgress = (line) => line.progress && fill(progress, `${doing}: ${formatNumber(line.progress.done)} of ${formatNumber(line.progress.total)}`);
    return (await follow(path, options, (line) => line.result, showProgress)).result;
  }

  /** Shows in `place` what became of the file, and the next steps. Returns the statement if it was imported. */
  async function send(upload, { dryRun = false, force = false }) {
    const { file, place, settings, columns } = upload;
    const next = (changed, how) => alone(async () => reconcile(await send({ ...upload, ...changed }, how)));
    const chooser = (statement) => columnChooser(statement, (chosen) => next({ columns: [...columns, ...chosen] }, { dryRun: true }));
    const importButton = ({ conflicts }) => el('div', { class: 'actions' },
      button(conflicts ? 'Import anyway, and count both' : 'Import this file', () => next({}, { force: Boolean(conflicts) }), { class: conflicts ? null : 'primary' }));
    const query = [...Object.entries({ ...settings, file_name: file.name, force }), ...columns.map((column) => ['column', column])];
    try {
      const statement = await run(`${dryRun ? 'Reading' : 'Importing'} ${file.name}`, dryRun ? 'statement-previews' : 'statements', { query, body: file });
      const summary = `${file.name}: ${counted(statement.lines, 'line')}, ${formatNumber(statement.new_lines)} new.`;
      if (dryRun) {
        fill(place, say(`${summary} Nothing is stored yet.`, statement.notes), previewTable(statement), conflictTable(statement), chooser(statement), importButton(statement));
        return [];
      }
      fill(place, say(summary, statement.notes), chooser(statement));
      return statement.id ? [statement] : [];
    } catch (error) {
      const { statement } = error;
      if (statement?.conflicts) {
        fill(place, say(`${file.name} was not imported.`, ['An earlier file has some of its transactions with other amounts or times, so they would count twice. '
          + 'If the earlier file is the wrong one, remove it under Imported files, and upload this one again.']),
        previewTable(statement), conflictTable(statement), importButton(statement));
      } else if (statement?.missing_columns && statement.unread_columns) {
        fill(place, say(`${file.name} needs your help.`, [`No column was recognized as: ${statement.missing_columns.join(', ').replaceAll('_', ' ')}. Nothing is stored yet.`]), chooser(statement));
      } else {
        fill(place, say(`${file.name} failed.`), errorState(error));
      }
      return [];
    }
  }

  async function reconcile(statements) {
    if (!statements.length) return;
    const days = statements.flatMap((statement) => [statement.first_booked_at, statement.last_booked_at]).map((time) => time.slice(0, 10)).sort();
    const period = { period: 'custom', first: days[0], last: days.at(-1), time_zone: 'UTC' };
    const middle = new Date((Date.parse(days[0]) + Date.parse(days.at(-1))) / 2).toISOString();
    let report;
    try {
      report = await run('Looking for receipts', 'reconciliations', { json: { statement_ids: statements.map(({ id }) => id), wait_seconds: fetchWaitSeconds } });
      fill(outcome, say(verdictOf(report), report.notes));
    } catch (error) {
      fill(outcome, errorState(error));
    }
    // The first data takes away the notice above this card, which would move the buttons from under a click.
    await refreshPage();
    outcome.append(el('div', { class: 'actions' },
      el('a', { class: `button ${report?.statements_only ? 'primary' : ''}`, href: linkTo('spend', { ...period, currency: '' }) }, 'See the spend'),
      el('a', { class: 'button', href: linkTo('close', { month: middle.slice(0, 7), organization: statements[0].organization_id || 'none' }) }, 'Close the month'),
      location.pathname.endsWith('/reconciliation') && button('Show these dates', () => choose(period))));
  }

  const upload = (fields) => alone(async () => {
    fill(fileReports);
    const settings = { environment, organization: organization.value.trim(), date_order: fields.get('date_order'), decimal_mark: fields.get('decimal_mark') };
    const statements = [];
    for (const file of fields.getAll('files')) {
      const place = fileReports.appendChild(el('div', { class: 'file' }));
      statements.push(...await send({ file, place, settings, columns: [] }, { dryRun: fields.has('preview') }));
    }
    await reconcile(statements);
  });

  const element = card({ id: 'upload' }, 'Upload a statement',
    'The transaction file from Uber for Business, as CSV or .xlsx. It needs no API access. Files may overlap: a line counts once, however often it is uploaded.', null,
    form({ class: 'filters' }, upload,
      field('Files', files), field('Organization id', organization), known,
      field('Date order', select('date_order', [fromFile, ['dmy', 'Day first (dmy)'], ['mdy', 'Month first (mdy)'], ['ymd', 'Year first (ymd)']], '')),
      field('Decimal mark', select('decimal_mark', [fromFile, ['point', 'Point'], ['comma', 'Comma']], '')),
      submit, preview),
    el('div', { role: 'status' }, el('div', { class: 'report' }, fileReports, outcome), progress));

  function update(values, organizations) {
    environment = values.environment;
    // Follows the filter until something is typed.
    organization.defaultValue = values.organization;
    fill(known, organizations.map(([value, label]) => el('option', { value }, label)));
  }
  return { element, update };
}

function verdictOf({ currencies, statements_only: statementsOnly }) {
  const orders = (...tallies) => currencies.flatMap((currency) => tallies.map((tally) => Number(currency[tally].orders))).reduce((a, b) => a + b, 0);
  if (statementsOnly) return `Imported ${counted(orders('still_missing', 'no_receipt_expected'), 'order')}.`;
  return `${counted(orders('matched', 'recovered'), 'order')} matched, ${formatNumber(orders('recovered'))} of them by fetching a receipt. `
    + `${formatNumber(orders('still_missing', 'amount_differs', 'not_on_statement'))} to review.`;
}
