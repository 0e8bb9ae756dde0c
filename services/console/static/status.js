// The queues, which only the broker knows and no SQL can show.

import { get } from './api.js';
import { button, card, el, fill, openDialog } from './dom.js';
import { counted, describeColumn } from './format.js';
import { refusalsCard } from './refusals.js';
import { replayControls } from './replay.js';
import { can } from './session.js';
import { emptyState, loadingState, retryState } from './states.js';
import { asRecords, table } from './table.js';

const title = 'Queues now';
const columns = [
  ['source', 'String'], ['last_event', 'DateTime'], ['queued_batches', 'UInt64'], ['oldest_wait_seconds', 'Int64'], ['pending', 'UInt64'], ['dead', 'UInt64'],
].map(([name, type]) => describeColumn({ name, type }));

export function statusCard(refreshPage) {
  const body = el('div', { class: 'body' }, loadingState());
  const tools = el('span');
  const element = card({ id: 'status', class: 'table width-7' }, title,
    'Both environments, whatever the period, as `tallyhook status` shows them.', tools, body);

  const refusals = refusalsCard();

  async function load(_, signal) {
    try {
      const { sources, errors, refused_calls: refused } = await get('status', { signal });
      refusals.show(refused);
      const rows = sources.filter((source) => source.last_event_at || source.backlog_batches).map((source) =>
        [source.source, source.last_event_at, source.backlog_batches, source.oldest_wait_seconds || null, source.pending, source.dead]);
      const dead = sources.reduce((sum, source) => sum + source.dead, 0);
      fill(tools, dead > 0 && can('administrator') && button('Replay dead events', () => confirmReplay(dead)));
      fill(body,
        errors.map((message) => el('p', { class: 'cause', role: 'alert' }, message)),
        rows.length
          ? table({ panel: { title, warnings: ['pending', 'dead'] }, query: {}, columns, records: asRecords(columns, rows) })
          : emptyState(`${refused.length ? 'No event is stored yet, and calls have been refused: see above.' : 'No event has arrived yet.'} \`tallyhook doctor\` checks the set-up.`));
    } catch (error) {
      if (!signal.aborted) fill(body, retryState(error, refreshPage));
    }
  }

  function confirmReplay(dead) {
    openDialog(`Replay ${counted(dead, 'dead event')}`, replayControls({ dead: true }, () => {})).addEventListener('close', refreshPage);
  }

  return { element, banner: refusals.element, load, forget() {} };
}
