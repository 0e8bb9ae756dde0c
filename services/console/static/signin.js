// The form that offers single sign-on, and asks for a token.

import { forgetToken, hasToken, keepToken } from './api.js';
import { el, field, fill, form, prose } from './dom.js';

/** providerURL is absent if single sign-on is off. */
export function showSignIn(main, providerURL) {
  if (main.querySelector('.sign-in')) return;
  const wasRefused = hasToken();
  forgetToken();
  const input = el('input', { type: 'password', name: 'token', required: true, autocomplete: 'current-password' });
  const signIn = () => {
    keepToken(input.value.trim());
    location.reload();
  };
  const page = new URLSearchParams({ page: location.pathname.split('/').at(-1) + location.search });
  fill(document.querySelector('.session'));
  document.querySelector('dialog')?.remove();
  main.removeAttribute('aria-busy');
  fill(main, form({ class: 'card sign-in' }, signIn,
    el('h1', {}, 'Sign in'),
    providerURL && el('a', { class: 'button primary', href: `${providerURL}?${page}` }, 'Sign in with your company account'),
    el('p', {}, prose(`${providerURL ? 'Or enter' : 'Enter'} your token, or the value of \`TALLYHOOK_CONSOLE_TOKEN\`. It is kept until you close this tab.`)),
    field('Console token', input),
    wasRefused && el('p', { class: 'cause', role: 'alert' }, 'That token is not the right one.'),
    el('button', { class: !providerURL && 'primary' }, providerURL ? 'Sign in with a token' : 'Sign in')));
  main.querySelector('a, input').focus();
}
