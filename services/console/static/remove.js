// Undoes the import of a statement.

import { actionsOf } from './actions.js';
import { request } from './api.js';
import { button, el, fill, openDialog } from './dom.js';
import { counted } from './format.js';
import { errorState } from './states.js';

export function removeButton({ statement_id: id, file, lines }, refreshPage) {
  function confirm() {
    const outcome = el('div', { role: 'status' });
    const remove = button('Remove this file', async () => {
      if (remove.ariaDisabled) return;
      remove.ariaDisabled = 'true';
      fill(outcome, 'Removing…');
      try {
        const removal = await (await request(`statements/${encodeURIComponent(id)}`, { method: 'DELETE' })).json();
        remove.remove();
        fill(outcome, `Removed ${counted(removal.removed_lines, 'line')}. Other files hold ${removal.lines - removal.removed_lines}, which stay.`);
        refreshPage();
      } catch (error) {
        fill(outcome, errorState(error));
        remove.ariaDisabled = null;
      }
    }, { class: 'primary' });
    openDialog('Remove a statement',
      el('p', {}, el('strong', {}, file), ` has ${counted(lines, 'line')}. Its id is `, el('code', {}, id), '.'),
      el('p', {}, 'Lines that another file holds stay, and so do receipts. To undo the removal, upload the file again.'),
      el('div', { class: 'actions' }, remove), outcome, actionsOf(id));
  }
  return button('Remove…', confirm, { class: 'link', title: id, 'aria-label': `Remove ${file}` });
}
