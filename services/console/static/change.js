// A dialog that asks before the books are changed.

import { el, field, fill, form, openDialog } from './dom.js';
import { errorState } from './states.js';

/** `note` is {label, required}. `send` gets the note, and the dialog closes once that has succeeded. */
export function askToChange({ title, text, verb, note, send, done }) {
  const input = note && el('textarea', { name: 'note', rows: 3, maxlength: 1000, required: note.required });
  const outcome = el('div', { role: 'status' });
  const submit = el('button', { class: 'primary' }, verb);

  async function change() {
    if (submit.ariaDisabled) return;
    submit.ariaDisabled = 'true';
    fill(outcome, 'Saving…');
    try {
      await send(input?.value.trim());
      dialog.close();
      done();
    } catch (error) {
      fill(outcome, errorState(error));
      submit.ariaDisabled = null;
    }
  }

  const dialog = openDialog(title, form({ class: 'change' }, change,
    text.filter(Boolean).map((paragraph) => el('p', {}, paragraph)), note && field(note.label, input), el('div', { class: 'actions' }, submit), outcome));
  (input || submit).focus();
}
