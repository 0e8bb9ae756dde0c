// Starts the page that the URL names.

import { linkTo } from './address.js';
import { get } from './api.js';
import { el, fill } from './dom.js';
import { showPage } from './page.js';
import { sessionControls } from './session.js';
import { showSignIn } from './signin.js';
import { retryState } from './states.js';
import { watchTrouble } from './trouble.js';

const main = document.querySelector('main');

function showNavigation(all, shown) {
  const pages = all.filter(({ parent }) => !parent);
  const current = pages.find(({ id }) => id === (shown.parent ?? shown.id));
  const links = pages.map((page) => el('a', { 'aria-current': page === current && 'page' }, page.title));
  const keepFilters = () => links.forEach((link, i) => (link.href = linkTo(pages[i].id)));
  addEventListener('filterschange', keepFilters);
  addEventListener('popstate', keepFilters);
  keepFilters();
  const nav = fill(document.querySelector('nav'), links);
  // On a phone the links scroll sideways.
  nav.scrollLeft = links[pages.indexOf(current)].offsetLeft - nav.clientWidth / 2;
}

addEventListener('signedout', ({ detail }) => showSignIn(main, detail));
try {
  const { pages, parameters, simulated } = await get('dashboards');
  const page = pages.find(({ id }) => location.pathname.endsWith(`/${id}`)) ?? pages[0];
  document.title = `${page.title} · Tallyhook`;
  showNavigation(pages, page);
  fill(document.querySelector('.session'), sessionControls());
  if (simulated) document.querySelector('.brand').append(el('span', { class: 'badge warning simulated' }, 'Simulated data'));
  watchTrouble(main);
  showPage(main, page, pages, new Map(parameters.map((parameter) => [parameter.name, parameter])));
} catch (error) {
  if (error.code !== 'wrong_token') fill(main, el('div', { class: 'notice' }, retryState(error, () => location.reload())));
}
