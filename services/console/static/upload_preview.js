// What the console found in a statement: its lines against the books, and the columns that it did not read.

import { el, form, select } from './dom.js';
import { formatMoney, formatNumber, formatTime, humanize } from './format.js';

const grid = (label, headings, rows) =>
  el('div', { class: 'scroll', tabindex: 0, role: 'group', 'aria-label': label },
    el('table', {},
      el('thead', {}, el('tr', {}, headings.map((heading) => el('th', { scope: 'col' }, heading)))),
      el('tbody', {}, rows.map((cells) => el('tr', {}, cells.map((cell) => el('td', {}, cell)))))));

export const previewTable = ({ preview }) => preview.length > 0 &&
  grid('Lines by currency', ['Currency', 'New lines', 'Amount', 'Known lines', 'Amount', 'Conflicting lines', 'Amount'],
    preview.map((totals) => [totals.currency,
      ...[totals.new, totals.known, totals.conflicting].flatMap(({ lines, amount }) => [formatNumber(lines), formatMoney(amount, totals.currency)])]));

const booking = ({ amount, currency, booked_at: time }) => `${formatMoney(amount, currency)} at ${formatTime(time)}`;

export const conflictTable = ({ conflicts }) => conflicts &&
  grid('Conflicting lines', ['Line', 'Type', 'Order', 'In this file', 'In the earlier file', 'Earlier file'],
    conflicts.map((conflict) => [conflict.line, humanize(conflict.transaction_type), conflict.order_id, booking(conflict.here),
      booking(conflict.earlier), conflict.earlier_file_name || conflict.earlier_statement_id]));

/** Passes the user's choices on as MEANING=HEADER. */
export function columnChooser({ unread_columns: unread, meanings, missing_columns: missing }, onChosen) {
  if (!unread) return null;
  const options = [['', 'Not read'], ...meanings.map((meaning) => [meaning, humanize(meaning) + (missing?.includes(meaning) ? ' (needed)' : '')])];
  const controls = unread.map(({ header }) => {
    const control = select('meaning', options, '');
    control.ariaLabel = `Meaning of ${header}`;
    return control;
  });
  const submit = () => onChosen(controls.flatMap(({ value }, i) => (value ? [`${value}=${unread[i].header}`] : [])));
  return el('details', { open: Boolean(missing) },
    el('summary', {}, missing ? 'Choose what these columns mean' : `Columns that were not read (${unread.length})`),
    form({}, submit,
      el('p', {}, 'Every column is stored. One that you choose a meaning for also goes into the views, and the choice is remembered for later files.'),
      grid('Columns that were not read', ['Header', 'Some of its values', 'Meaning'],
        unread.map(({ header, examples }, i) => [header, (examples ?? []).join(' · '), controls[i]])),
      el('div', { class: 'actions' }, el('button', {}, 'Preview with these columns'))));
}
