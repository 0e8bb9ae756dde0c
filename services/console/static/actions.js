// Who changed one thing, and when.

import { follow } from './api.js';
import { el, fill } from './dom.js';
import { formatTime, missing } from './format.js';
import { errorState } from './states.js';

const sql = 'SELECT acted_at, actor, action, detail FROM actions WHERE lower(subject) = lower({subject:String}) ORDER BY acted_at DESC LIMIT 100';

/** Returns an element that fills itself, and stays hidden if nobody has changed the subject. */
export function actionsOf(subject, { asCard } = {}) {
  const element = el('section', { class: `who-did-what ${asCard ? 'card' : ''}`, 'aria-label': 'Who did what', hidden: true });
  const rows = [];
  const show = (content) => (fill(element, el(asCard ? 'h2' : 'h3', {}, 'Who did what'), content).hidden = false);
  follow('query', { json: { sql, parameters: { subject } } }, (line) => line.done, (line) => line.row && rows.push(line.row))
    .then(() => rows.length && show(actionTable(rows)), (error) => show(errorState(error)));
  return element;
}

const actionTable = (rows) =>
  el('div', { class: 'scroll', tabindex: 0, role: 'group', 'aria-label': 'Changes' }, el('table', {},
    el('thead', {}, el('tr', {}, ['When', 'Who', 'Action', 'Detail'].map((label) => el('th', { scope: 'col' }, label)))),
    el('tbody', {}, rows.map(([time, ...texts]) => el('tr', {}, [formatTime(time), ...texts].map((text) => el('td', {}, text || missing)))))));
