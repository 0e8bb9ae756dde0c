// Calls that ingest did not store. They are in no view, so they come from the status.

import { card, el, fill } from './dom.js';
import { describeColumn } from './format.js';
import { asRecords, table } from './table.js';

const title = 'Refused calls';
const columns = [
  ['call', 'String'], ['cause', 'String'], ['calls', 'UInt64'], ['last', 'DateTime'], ['reason', 'String'],
].map(([name, type]) => describeColumn({ name, type }));

/** The card is hidden while there is nothing to show. */
export function refusalsCard() {
  const body = el('div', { class: 'body' });
  const element = card({ id: 'refusals', class: 'table', hidden: true }, title,
    'Nothing of these calls was stored, so if a provider’s webhook is among them, its event is being lost. Each was last seen within 24 hours.', null, body);

  function show(refusals) {
    const rows = refusals.map((calls) => [`${calls.method} ${calls.path}`, calls.reason, calls.count, calls.last_at, calls.detail]);
    element.hidden = rows.length === 0;
    fill(body, table({ panel: { title, warnings: ['calls'], limit: 100 }, query: {}, columns, records: asRecords(columns, rows) }));
  }

  return { element, show };
}
