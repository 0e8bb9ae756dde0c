// The card of one panel: its rows, its own controls, its SQL and its export.

import { choose } from './address.js';
import { downloadPanel, panelResult, request } from './api.js';
import { timeline } from './chart.js';
import { button, card, el, fill, form, openDialog, select } from './dom.js';
import { figures } from './figures.js';
import { optionsOf } from './filters.js';
import { describeColumn } from './format.js';
import { chosenPeriod } from './period.js';
import { can } from './session.js';
import { emptyState, errorState, loadingState, retryState } from './states.js';
import { table } from './table.js';

const renderers = { figures, timeline, table, ranking: table };

export function panelCard(panel, parameters, refreshPage) {
  const takes = (name) => panel.parameters.includes(name);
  const controls = ['step', 'verdict'].filter(takes).map((name) => {
    const control = select(name, optionsOf(parameters.get(name)), '', (value) => choose({ [name]: value }));
    control.ariaLabel = parameters.get(name).label;
    return control;
  });
  const search = takes('search') && el('input', {
    type: 'search', name: 'search', 'aria-label': 'Id', placeholder: 'Paste an id', autocomplete: 'off', spellcheck: 'false',
  });
  const body = el('div', { class: 'body' }, loadingState());
  const tools = [
    controls,
    button('SQL', () => showSQL(panel, query), { class: 'quiet', 'aria-label': `SQL of ${panel.title}` }),
    can('finance') && button('CSV', exportCSV, { class: 'quiet', 'aria-label': `CSV of ${panel.title}` }),
  ];
  const element = card({ id: panel.id, class: `${panel.kind} width-${panel.width}` }, panel.title, panel.description, tools,
    search && form({ class: 'search', role: 'search' }, () => choose({ search: search.value.trim() }), search, el('button', {}, 'Search')),
    body);

  let query;
  let shownFor;

  async function load(values, signal) {
    query = Object.fromEntries(panel.parameters.map((name) => [name, values[name]]));
    for (const control of search ? [...controls, search] : controls) control.value = values[control.name];
    const wanted = JSON.stringify(query);
    if (wanted === shownFor) return;
    shownFor = undefined;
    if (search && !query.search) {
      fill(body);
      return;
    }
    // What is there stays, dimmed, so that the page does not jump.
    body.setAttribute('aria-busy', 'true');
    try {
      const { columns, rows } = await panelResult(panel.id, query, signal);
      if (signal.aborted) return;
      const view = { panel, query, refreshPage, rows, columns: columns.map(describeColumn) };
      fill(body, (rows.length && renderers[panel.kind](view)) || nothingFound(panel));
      shownFor = wanted;
    } catch (error) {
      if (signal.aborted) return;
      fill(body, retryState(error, refreshPage));
    }
    body.setAttribute('aria-busy', 'false');
  }

  async function exportCSV({ target }) {
    if (target.ariaDisabled) return;
    target.ariaDisabled = 'true';
    await downloadPanel(panel.id, query).catch((error) => openDialog('The export failed', errorState(error)));
    target.ariaDisabled = null;
  }

  return { element, load, forget: () => (shownFor = undefined) };
}

function nothingFound(panel) {
  const canWiden = panel.parameters.includes('from') && chosenPeriod().id !== 'all';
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
