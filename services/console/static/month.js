// What is left to do in a month, the buttons that close and reopen it, and the bridge from its statement to its spend.

import { linkTo } from './address.js';
import { get, request } from './api.js';
import { askToChange } from './change.js';
import { button, card, el, fill } from './dom.js';
import { formatMoney, formatTime } from './format.js';
import { monthQuery, monthTitle } from './month_filters.js';
import { can } from './session.js';
import { emptyState, loadingState, retryState } from './states.js';

const marks = { done: ['good', 'Done'], advice: ['warning', 'Check'], blocks: ['bad', 'To do'] };

export function monthCards(refreshPage) {
  const [steps, bridges, state] = [el('div', { class: 'body' }, loadingState()), el('div', { class: 'body' }, loadingState()), el('span')];

  async function load(values, signal) {
    try {
      const month = await get(`months/${values.month}`, { query: monthQuery(values), signal });
      fill(state, el('span', { class: `badge ${month.closed ? 'good' : ''}` }, month.closed ? 'Closed' : 'Open'));
      fill(steps,
        month.closed && el('p', {}, 'The journal of this month is fixed. What arrives later is booked in the next open month.'),
        month.checks.length > 0 && el('ul', { class: 'steps' }, month.checks.map((check) =>
          el('li', { 'data-check': check.name }, el('span', { class: `badge ${marks[check.state][0]}` }, marks[check.state][1]), el('span', {}, check.text)))),
        can('finance') && el('div', { class: 'actions' }, changeButton(month, values, refreshPage)),
        month.history.length > 0 && el('ul', { class: 'history' }, month.history.map(happening)));
      fill(bridges, month.bridges.length ? month.bridges.map((each) => bridge(each, values)) : emptyState('This month has no statement lines and no orders.'));
    } catch (error) {
      if (signal.aborted) return;
      fill(steps, retryState(error, refreshPage));
      fill(bridges);
    }
  }

  return [
    { element: card({ id: 'month', class: 'width-5' }, 'Left to do', 'Whatever is marked To do stops the close, unless you force it.', state, steps), load, forget() {} },
    { element: card({ id: 'bridge', class: 'width-7' }, 'From the statement to spend', 'As Uber bills it. Payments to Uber are left out.', null, bridges), load() {}, forget() {} },
  ];
}

const happening = ({ at, reopened, forced, actor, note }) =>
  el('li', {}, `${reopened ? 'Reopened' : 'Closed'}${forced ? ' by force' : ''} on ${formatTime(at)} by ${actor}${note ? `: ${note}` : '.'}`);

function changeButton(month, values, done) {
  const title = monthTitle(month.month);
  const blocking = month.checks.filter(({ state }) => state === 'blocks').map(({ text }) => text);
  const force = blocking.length > 0;
  const send = (action) => (note) => request(`months/${month.month}/${action}`, { query: monthQuery(values), json: force ? { note, force } : { note } });
  if (month.closed) {
    return button('Reopen the month…', () => askToChange({
      title: `Reopen ${title}`, verb: 'Reopen', note: { label: 'Why (optional)' }, send: send('reopen'), done,
      text: ['Its journal becomes a draft again. If you have booked it, export it again after the next close. The reopening is recorded.'],
    }));
  }
  return button(force ? 'Close anyway…' : 'Close the month…', () => askToChange({
    title: `Close ${title}`, verb: force ? 'Close anyway' : 'Close the month', note: { label: force ? 'Why' : 'Note (optional)', required: force }, send: send('close'), done,
    text: [force && `Left to do: ${blocking.join(' ')}`, 'The journal will no longer change. A month can be reopened, and that is recorded.'],
  }), { class: !force && 'primary' });
}

const negated = (amount) => (amount.startsWith('-') ? amount.slice(1) : `-${amount}`);

function bridge(sums, values) {
  const lastDay = new Date(Date.parse(values.to) - 1).toISOString().slice(0, 10);
  const list = (page) => linkTo(page, {
    period: 'custom', first: values.from, last: lastDay, time_zone: 'UTC', organization: values.organization, currency: sums.currency, currencies: 'billed',
  });
  const line = (name, label, amount, href) =>
    el('tr', { class: (href || name === 'owed') && 'total' }, el('th', { scope: 'row' }, label),
      el('td', { class: 'money', 'data-column': name }, href ? el('a', { href }, formatMoney(amount, sums.currency)) : formatMoney(amount, sums.currency)));
  const step = (name, label, sign = (amount) => amount) => Number(sums[name]) !== 0 && line(name, label, sign(sums[name]));
  return el('table', { class: 'bridge', 'aria-label': `Bridge in ${sums.currency}` }, el('tbody', {},
    line('statement', `On the statement, in ${sums.currency}`, sums.statement, list('lines')),
    step('fees', 'Fees of the account', negated),
    step('orders_of_other_months', 'Lines for orders of other months', negated),
    step('billed_in_other_months', 'This month’s orders, billed in other months'),
    step('not_billed', 'On receipts, and not on the statement'),
    line('spend', 'Spend', sums.spend, list('orders')),
    line('owed', 'Owed to Uber in the journal', sums.owed),
    step('late_changes', 'Of that, late changes to closed months'),
    step('booked_later', 'Changed since the close, and left to a later journal')));
}
