// A status as a coloured word.

import { el } from './dom.js';
import { humanize } from './format.js';

const tones = new Map(Object.entries({
  good: ['matched', 'no_receipt_expected', 'stored', 'succeeded', 'active', 'dispute_won'],
  warning: ['pending', 'missing_receipt', 'not_on_statement', 'disputed', 'partially_refunded'],
  bad: ['dead', 'failed', 'amount_differs', 'dispute_lost'],
}).flatMap(([tone, words]) => words.map((word) => [word, tone])));

export const badge = (word) => el('span', { class: `badge ${tones.get(word) ?? ''}` }, humanize(word));
