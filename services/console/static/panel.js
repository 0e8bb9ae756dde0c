// The card of one panel: its rows, its own controls, its SQL and its export.

import { choose } from './address.js';
import { download, panelResult, request } from './api.js';
import { timeline } from './chart.js';
import { differences } from './differences.js';
import { button, card, el, fill, form, openDialog, select } from './dom.js';
import { figures, record, sums } from './figures.js';
import { optionsOf } from './filters.js';
import { describeColumn } from './format.js';
import { listControls } from './list.js';
import { chosenPeriod } from './period.js';
import { can } from './session.js';
import { emptyState, errorState, loadingState, retryState } from './states.js';
import { asRecords, table } from './table.js';

const renderers = { figures, timeline, table, sums, record, ranking: table, list: table };
const rendererOf = (panel) => (panel.id.endsWith('-differences') ? differences : renderers[panel.kind]);

export function panelCard(panel, parameters, refreshPage) {
  const takes = (name) => panel.parameters.includes(name);
  const controls = ['step', 'verdict', 'sort'].filter(takes).map((name) => {
    const control = select(name, optionsOf(parameters.get(name)), '', (value) => choose({ [name]: value }));
    control.ariaLabel = parameters.get(name).label;
    return control;
  });
  const list = panel.kind === 'list' && listControls(panel);
  const search = takes('search') && panel.kind !== 'sums' && el('input', {
    type: 'search', name: 'search', 'aria-label': list ? 'Search' : 'Id', placeholder: !list && 'Paste an id', autocomplete: 'off', spellcheck: 'false',
  });
  const body = el('div', { class: 'body' }, loadingState());
  const tools = [
    controls,
    button('SQL', () => showSQL(panel, query), { class: 'quiet', 'aria-label': `SQL of ${panel.title}` }),
    can('finance') && button('CSV', exportCSV, { class: 'quiet', 'aria-label': `CSV of ${panel.title}` }),
  ];
  const element = card({ id: panel.id, class: `${panel.kind} width-${panel.width}`, hidden: panel.empty === 'hide' }, panel.title, panel.description, tools,
    search && form({ class: 'search', role: 'search' }, () => choose({ search: search.value.trim() }), search, el('button', {}, 'Search')),
    list.narrowed, body, list.pager);

  let query;
  let shownFor;

  async function load(values, signal) {
    query = Object.fromEntries([...panel.parameters, 'time_zone', ...(list ? ['page'] : [])].map((name) => [name, values[name]]));
    for (const control of search ? [...controls, search] : controls) control.value = values[control.name];
    const wanted = JSON.stringify(query);
    if (wanted === shownFor) return;
    shownFor = undefined;
    if (search && !list && !query.search) {
      fill(body);
      return;
    }
    // What is there stays, dimmed, so that the page does not jump.
    body.setAttribute('aria-busy', 'true');
    try {
      const { columns, rows } = await panelResult(panel.id, query, signal);
      if (signal.aborted) return;
      const records = asRecords(columns, rows);
      const view = { panel, query, parameters, refreshPage, rows, records, columns: shownColumns(panel, columns.map(describeColumn), records) };
      element.hidden = panel.empty === 'hide' && !rows.length;
      fill(body, (rows.length && rendererOf(panel)(view)) || nothingFound(panel));
      if (list) list.update(query, rows.length);
      shownFor = wanted;
    } catch (error) {
      if (signal.aborted) return;
      element.hidden = false;
      fill(body, retryState(error, refreshPage));
    }
    body.setAttribute('aria-busy', 'false');
  }

  async function exportCSV({ target }) {
    if (target.ariaDisabled) return;
    target.ariaDisabled = 'true';
    await download(`panels/${panel.id}/csv`, { query }).catch((error) => openDialog('The export failed', errorState(error)));
    target.ariaDisabled = null;
  }

  return { element, load, forget: () => (shownFor = undefined) };
}

// An amount shows its currency, so that needs no column of its own.
function shownColumns(panel, columns, records) {
  const isZero = ({ name }) => records.every((fields) => Number(fields[name]) === 0);
  const isRepeated = ({ name }, i) => i > 0 && ['currency', 'account_currency'].includes(name);
  return columns.filter((column, i) => !isRepeated(column, i) && !(panel.hide_zero?.includes(column.name) && isZero(column)));
}

function nothingFound(panel) {
  const canWiden = panel.parameters.includes('from') && !/^close-|_before$/.test(panel.id) && chosenPeriod().id !== 'all';
  return emptyState(panel.empty ?? 'Nothing matches these filters.',
    canWiden && button('Show all time', () => choose({ period: 'all', first: '', last: '', step: '' }), { class: 'quiet' }));
}

async function showSQL(panel, query) {
  const content = el('div', {}, loadingState());
  openDialog(`SQL of ${panel.title}`, content);
  try {
    const sql = await (await request(`panels/${panel.id}/sql`, { query })).text();
    const code = el('pre', { tabindex: 0 }, sql);
    const outcome = el('span', { role: 'status' });
    const copy = async () => {
      getSelection().selectAllChildren(code);
      // Over plain HTTP there is no clipboard to write to.
      const copied = await navigator.clipboard?.writeText(sql).then(() => true, () => false);
      outcome.textContent = copied ? 'Copied.' : 'Selected: copy it with your keyboard.';
    };
    fill(content,
      el('p', {}, 'It has your filters in it, and runs as it stands with ', el('code', {}, 'tallyhook query -'), ' or in any ClickHouse client.'),
      code, el('div', { class: 'actions' }, button('Copy', copy), outcome));
  } catch (error) {
    fill(content, errorState(error));
  }
}
