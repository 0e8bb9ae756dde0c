// One page: its filters, and the cards that follow them.

import { chosen, linkTo } from './address.js';
import { panelResult } from './api.js';
import { checksCard } from './checks.js';
import { el, fill, prose } from './dom.js';
import { filterBar, takes } from './filters.js';
import { noCurrency } from './format.js';
import { panelCard } from './panel.js';
import { chosenPeriod, fittingStep, periodParameters } from './period.js';
import { can } from './session.js';
import { loadingState, retryState } from './states.js';
import { statusCard } from './status.js';
import { uploadCard } from './upload.js';

export function showPage(main, page, parameters) {
  const filters = filterBar(page, parameters.get('environment'), refresh);
  const cards = page.panels.map((panel) => panelCard(panel, parameters, refresh));
  if (page.id === 'pipeline') cards.splice(page.panels.findIndex(({ id }) => id === 'pipeline-lag'), 0, statusCard(refresh));
  if (page.id === 'pipeline' && can('administrator')) cards.splice(page.panels.findIndex(({ id }) => id === 'pipeline-lag'), 0, checksCard());
  const upload = page.id === 'reconciliation' && can('finance') ? uploadCard(refresh) : null;
  const notice = el('div', { class: 'notice' }, loadingState());
  const grid = el('div', { class: 'grid', hidden: true }, cards.map((card) => card.banner), cards.map((card) => card.element));
  fill(main,
    el('div', { class: 'heading' }, el('div', {}, el('h1', {}, page.title), el('p', {}, page.description)), filters.element),
    notice, upload?.element, grid);

  const choices = new Map();
  let loading;

  function choicesOf(id, query) {
    const key = JSON.stringify([id, query]);
    if (!choices.has(key)) choices.set(key, panelResult(id, query).then((result) => result.rows));
    return choices.get(key);
  }

  function showNotice(content) {
    fill(notice, content);
    [notice.hidden, grid.hidden] = [!content, Boolean(content)];
  }

  async function load() {
    loading?.abort();
    const { signal } = (loading = new AbortController());
    main.setAttribute('aria-busy', 'true');
    const values = chosenValues(parameters);
    const { environment, organization } = values;
    try {
      grid.classList.add('stale');
      const [currencies, organizations] = await Promise.all([
        page.currencies && choicesOf(page.currencies, { environment, organization }),
        takes(page, 'organization') ? choicesOf('filters-organizations', { environment }) : [],
      ]);
      if (signal.aborted) return;
      values.currency ||= currencies?.[0]?.[0] ?? noCurrency;
      filters.update(values, { currencies, organizations });
      upload?.update(values, organizations);
      const isEmpty = currencies?.length === 0 && !organization;
      showNotice(isEmpty && firstSteps(page, environment));
      grid.classList.remove('stale');
      if (!isEmpty) await Promise.all(cards.map((card) => card.load(values, signal)));
    } catch (error) {
      if (signal.aborted) return;
      choices.clear();
      filters.update(values, {});
      showNotice(retryState(error, refresh));
    }
    if (!signal.aborted) main.setAttribute('aria-busy', 'false');
  }

  function refresh() {
    choices.clear();
    cards.forEach((card) => card.forget());
    return load();
  }

  const followAddress = () => main.contains(grid) && load();
  addEventListener('filterschange', followAddress);
  addEventListener('popstate', followAddress);
  filters.update(chosenValues(parameters), {});
  upload?.update(chosenValues(parameters), []);
  load();
}

function chosenValues(parameters) {
  const period = chosenPeriod();
  const values = Object.fromEntries([...parameters].map(([name, parameter]) => [name, chosen(name) || parameter.default]));
  return { ...values, ...periodParameters(period), step: chosen('step') || fittingStep(period) };
}

const firstSteps = (page, environment) =>
  el('div', { class: 'state empty first-steps' },
    el('h2', {}, `No ${environment} data here yet`),
    el('p', {}, prose(page.first_steps)),
    page.id === 'spend' && can('finance') && el('a', { class: 'button primary', href: linkTo('reconciliation') }, 'Upload a statement'),
    el('p', {}, prose('`tallyhook doctor` checks the set-up, and `tallyhook demo` shows these pages with simulated data.')));
