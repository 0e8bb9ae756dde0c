// Sends stored events through the pipeline again.

import { follow } from './api.js';
import { el, fill, form } from './dom.js';
import { counted } from './format.js';
import { errorState } from './states.js';

export function replayControls(selection, onReplayed) {
  const outcome = el('div', { role: 'status' });
  const submit = el('button', { class: 'primary' }, 'Replay');

  async function replay(fields) {
    if (submit.ariaDisabled) return;
    submit.ariaDisabled = 'true';
    fill(outcome, 'Replaying…');
    try {
      const last = await follow('replay', { json: { ...selection, refetch: fields.has('refetch') } },
        (line) => line.done, (line) => fill(outcome, line.waiting ?? `Replaying… ${line.percent}%`));
      fill(outcome, `${counted(last.replayed, 'event')} queued again.`, Number(last.skipped) > 0 && ` ${last.skipped} cannot be replayed.`);
      onReplayed();
    } catch (error) {
      fill(outcome, errorState(error));
    }
    submit.ariaDisabled = null;
  }

  return form({ class: 'replay' }, replay,
    el('p', {}, 'A replay reads what was stored once more. It never counts an event twice.'),
    el('div', { class: 'actions' }, submit,
      el('label', {}, el('input', { type: 'checkbox', name: 'refetch' }), ' Ask the provider again')),
    outcome);
}
