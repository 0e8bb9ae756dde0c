// Who is using the console, and what they may do. The server checks each request; this only hides what it would refuse.

import { forgetToken, get, hasToken, signOutOfProvider } from './api.js';
import { button, el, openDialog } from './dom.js';
import { errorState } from './states.js';

const roles = ['viewer', 'finance', 'administrator'];

// If this fails, so does the page's own first request, which reports it.
const session = await get('session').catch(() => ({}));

export const can = (role) => roles.indexOf(session.role) >= roles.indexOf(role);

async function signOut() {
  try {
    if (hasToken()) forgetToken();
    else await signOutOfProvider();
    location.reload();
  } catch (error) {
    openDialog('You are still signed in', errorState(error));
  }
}

export const sessionControls = () => session.signed_in && [
  el('span', { class: 'who' }, `${session.name} · ${session.role}`), ' ',
  button('Sign out', signOut, { class: 'quiet' }),
];
