// The banner above every page, while Tallyhook has stopped or its books may be incomplete.

import { get } from './api.js';
import { el, fill, prose } from './dom.js';
import { capitalize } from './format.js';

const refreshMilliseconds = 15_000;

export function watchTrouble(main) {
  const banner = el('aside', { id: 'trouble', role: 'alert', hidden: true });
  main.before(banner);
  let shown;

  function show(troubles) {
    // A screen reader would read the same banner again.
    if (shown === (shown = JSON.stringify(troubles))) return;
    banner.hidden = troubles.length === 0;
    // A detail can quote a server, so only the advice is prose.
    fill(banner, el('strong', {}, 'These figures may be incomplete.'),
      el('ul', {}, troubles.map(({ detail, advice }) => el('li', {}, `${capitalize(detail)}. `, advice && prose(`${capitalize(advice)}.`)))));
  }

  async function refresh() {
    try {
      if (!document.hidden) show((await get('trouble')).trouble);
    } catch (error) {
      if (error.code !== 'unreachable' && error.code !== 'unavailable') return; // Whoever is signed out gets no more requests.
      show([{ detail: 'the console does not answer', advice: 'check that Tallyhook is running' }]);
    }
    setTimeout(refresh, refreshMilliseconds);
  }
  refresh();
}
