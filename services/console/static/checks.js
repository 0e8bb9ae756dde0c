// The checks of `tallyhook doctor`.

import { get } from './api.js';
import { button, card, el, fill, prose } from './dom.js';
import { humanize } from './format.js';
import { loadingState, retryState } from './states.js';

const tones = { failed: 'bad', warning: 'warning', unknown: '', ok: 'good', off: '' };
const urgency = (check) => Object.keys(tones).indexOf(check.result);

const line = ({ name, result, detail, advice }) =>
  el('tr', { 'data-check': name },
    el('td', {}, el('span', { class: `badge ${tones[result]}` }, humanize(result))),
    el('td', {}, el('code', {}, name)),
    el('td', { class: 'text', 'data-column': 'reason' }, detail, advice && el('p', {}, '→ ', prose(advice))));

export function checksCard() {
  const body = el('div', { class: 'body' });
  const element = card({ id: 'checks', class: 'table width-12' }, 'Checks',
    'The servers, their settings and each credential, as `tallyhook doctor` shows them. What needs attention comes first.',
    button('Check again', check, { class: 'quiet' }), body);

  async function check() {
    fill(body, loadingState());
    try {
      const { checks } = await get('doctor');
      fill(body, el('div', { class: 'scroll long', tabindex: 0, role: 'group', 'aria-label': 'Rows of Checks' }, el('table', {},
        el('thead', {}, el('tr', {}, ['Result', 'Check', 'Found'].map((label) => el('th', { scope: 'col' }, label)))),
        el('tbody', {}, checks.sort((a, b) => urgency(a) - urgency(b)).map(line)))));
    } catch (error) {
      fill(body, retryState(error, check));
    }
  }

  // The checks call the providers, so a change of the page's filters does not repeat them.
  let checked;
  return { element, load: () => (checked ??= check()), forget() {} };
}
