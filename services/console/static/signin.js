// The form that asks for the console token.

import { forgetToken, hasToken, keepToken } from './api.js';
import { el, field, fill, form, prose } from './dom.js';

export function showSignIn(main) {
  if (main.querySelector('.sign-in')) return;
  const wasRefused = hasToken();
  forgetToken();
  const input = el('input', { type: 'password', name: 'token', required: true, autocomplete: 'current-password' });
  const signIn = () => {
    keepToken(input.value.trim());
    location.reload();
  };
  document.querySelector('dialog')?.remove();
  main.removeAttribute('aria-busy');
  fill(main, form({ class: 'card sign-in' }, signIn,
    el('h1', {}, 'Sign in'),
    el('p', {}, prose('Enter the value of `TALLYHOOK_CONSOLE_TOKEN`. It is kept until you close this tab.')),
    field('Console token', input),
    wasRefused && el('p', { class: 'cause', role: 'alert' }, 'That token is not the right one.'),
    el('button', { class: 'primary' }, 'Sign in')));
  input.focus();
}
