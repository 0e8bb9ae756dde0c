// A dialog with all that is stored of one event.

import { actionsOf } from './actions.js';
import { get } from './api.js';
import { badge } from './badge.js';
import { el, fill, openDialog } from './dom.js';
import { counted, formatTime, missing } from './format.js';
import { replayControls } from './replay.js';
import { errorState, loadingState } from './states.js';
import { zoneName } from './zone.js';

const checkMillis = 700;
const maxChecks = 15;
const moment = (time) => `${formatTime(time, { seconds: true })} ${zoneName()}`;

export async function inspect(source, key, refreshPage) {
  const details = el('div', {}, loadingState());
  const payloads = el('div');
  const dialog = openDialog('Event', details, replayControls({ keys: [key], source }, awaitOutcome), actionsOf(key), payloads);
  let shown;

  async function load() {
    try {
      const { deliveries } = await get('deliveries', { query: { id: key, source } });
      shown = deliveries.find((delivery) => delivery.event_key === key) ?? deliveries[0];
      fill(details, summary(shown));
      fill(payloads, shown.copies.map(copy), shown.omitted_payloads > 0 && el('p', {}, `${counted(shown.omitted_payloads, 'older payload')} left out.`));
    } catch (error) {
      fill(details, errorState(error));
    }
  }

  async function awaitOutcome() {
    dialog.addEventListener('close', refreshPage);
    const before = shown?.updated_at;
    for (let checks = 0; checks < maxChecks && dialog.open && (shown?.updated_at === before || shown.state === 'pending'); checks++) {
      await new Promise((resume) => setTimeout(resume, checkMillis));
      await load();
    }
  }

  await load();
}

const summary = (delivery) =>
  el('dl', { class: 'facts' }, [
    ['State', badge(delivery.state)],
    ['Reason', delivery.reason],
    ['Key', delivery.event_key],
    ['Source', delivery.source],
    ['Type', delivery.event_type],
    ['About', delivery.subject_id],
    ['Environment', delivery.environment],
    ['Received', moment(delivery.received_at)],
    ['Last worked on', moment(delivery.updated_at)],
    ['Fetch attempts', String(delivery.attempts)],
  ].map(([label, value]) => [el('dt', {}, label), el('dd', {}, value || missing)]));

const payload = (title, text, open) => el('details', { open }, el('summary', {}, title), el('pre', { tabindex: 0 }, text));

const copy = ({ received_at: receivedAt, body, resources }, i) => [
  payload(`Body received ${moment(receivedAt)}`, body, i === 0),
  resources?.map((resource) => payload(`Answer fetched ${moment(resource.fetched_at)}`, resource.body, false)),
];
