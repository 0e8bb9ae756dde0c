// What stands in the place of content that is loading, absent or failed.

import { resetFilters } from './address.js';
import { button, el, prose } from './dom.js';
import { capitalize } from './format.js';

export const loadingState = () => el('div', { class: 'state loading', role: 'status' }, 'Loading…');

export const emptyState = (text, action) => el('div', { class: 'state empty' }, el('p', {}, prose(text)), action);

const advice = {
  unreachable: 'Check that Tallyhook is running, and that you are online.',
  unavailable: 'Run `tallyhook doctor` to see which server is down.',
  cut_short: 'It is safe to try again.',
  query_failed: 'If a time or memory limit was reached, choose a shorter period. After an upgrade, run `tallyhook migrate`.',
};

/** The message can quote a provider or a file, so it is never prose. */
export const errorState = (error, action) =>
  el('div', { class: 'state failed', role: 'alert' },
    el('p', { class: 'cause' }, capitalize(error.message)),
    advice[error.code] && el('p', {}, prose(advice[error.code])),
    action);

/** For a failed query. A filter that is refused would be refused again. */
export const retryState = (error, retry) =>
  errorState(error, error.code === 'bad_request' ? button('Reset the filters', resetFilters) : button('Try again', retry));
