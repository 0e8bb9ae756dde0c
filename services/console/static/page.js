// One page: its filters, and the cards that follow them.

import { actionsOf } from './actions.js';
import { chosen, linkTo } from './address.js';
import { panelResult } from './api.js';
import { checksCard } from './checks.js';
import { el, fill, prose } from './dom.js';
import { filterBar } from './filters.js';
import { journalCard } from './journal.js';
import { monthCards } from './month.js';
import { monthFilters } from './month_filters.js';
import { panelCard } from './panel.js';
import { can } from './session.js';
import { loadingState, retryState } from './states.js';
import { statusCard } from './status.js';
import { uploadCard } from './upload.js';

function cardsOf(page, parameters, refresh) {
  const cards = page.panels.map((panel) => panelCard(panel, parameters, refresh));
  if (page.id === 'pipeline') cards.splice(page.panels.findIndex(({ id }) => id === 'pipeline-lag'), 0, can('administrator') && checksCard(), statusCard(refresh));
  if (page.id === 'close') return [...monthCards(refresh), ...cards, can('finance') && journalCard()].filter(Boolean);
  if (page.id === 'order') {
    const element = el('div', { class: 'contents' });
    cards.push({ element, load: ({ order }) => fill(element, actionsOf(order, { asCard: true })), forget() {} });
  }
  return cards.filter(Boolean);
}

export function showPage(main, page, pages, parameters) {
  const filters = page.id === 'close' ? monthFilters(parameters, refresh) : filterBar(page, parameters, refresh);
  const cards = cardsOf(page, parameters, refresh);
  const upload = ['reconciliation', 'close'].includes(page.id) && can('finance') ? uploadCard(refresh) : null;
  const notice = el('div', { class: 'notice' }, loadingState());
  const grid = el('div', { class: 'grid', hidden: true }, cards.map((card) => card.banner), cards.map((card) => card.element));
  const [dates, related] = [el('p', { class: 'dates' }), el('p', { class: 'related' })];
  fill(main,
    el('div', { class: 'heading' }, el('div', {}, el('h1', {}, page.title), el('p', {}, page.description), dates, related), filters.element),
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
    const values = Object.fromEntries([...parameters].map(([name, parameter]) => [name, chosen(name) || parameter.default]));
    fill(related, pages.filter(({ id, parent }) => id === page.parent || (parent === page.id && id !== 'order')).map(({ id, title }) =>
      el('a', { href: linkTo(id) }, id === page.parent ? `← ${title}` : `${title} →`)));
    upload?.update(values, []);
    try {
      grid.classList.add('stale');
      const found = await filters.resolve(values, choicesOf);
      if (signal.aborted) return;
      fill(dates, page.id === 'order' ? el('span', { class: 'id' }, values.order) : found.dates);
      // A file is for the organization that the address names, and never for one that a page chose by itself.
      upload?.update({ ...values, organization: page.id === 'close' ? '' : values.organization }, found.organizations);
      showNotice(found.isEmpty && firstSteps(page, values.environment));
      grid.classList.remove('stale');
      if (!found.isEmpty) await Promise.all(cards.map((card) => card.load(values, signal)));
    } catch (error) {
      if (signal.aborted) return;
      choices.clear();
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
  load();
}

const firstSteps = (page, environment) =>
  el('div', { class: 'state empty first-steps' },
    el('h2', {}, `No ${environment} data here yet`),
    el('p', {}, prose(page.first_steps)),
    ['spend', 'orders'].includes(page.id) && can('finance') && el('a', { class: 'button primary', href: linkTo('reconciliation') }, 'Upload a statement'),
    el('p', {}, prose('`tallyhook doctor` checks the set-up, and `tallyhook demo` shows these pages with simulated data.')));
