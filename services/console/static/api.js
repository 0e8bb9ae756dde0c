// Calls to the console's API.

const tokenKey = 'tallyhook.token';

export const hasToken = () => sessionStorage.getItem(tokenKey) !== null;

/** The token lasts as long as the tab. It is no cookie, so no other site can make the browser send it. */
export const keepToken = (token) => sessionStorage.setItem(tokenKey, token);
export const forgetToken = () => sessionStorage.removeItem(tokenKey);

// The server takes the cookie of single sign-on only with this header, which no other site can add.
const fromPage = { 'X-Tallyhook-Page': '1' };

export async function signOutOfProvider() {
  const response = await fetch('auth/logout', { method: 'POST', headers: fromPage }).catch(() => null);
  if (!response?.ok) throw new ApiError({ code: 'unreachable', message: 'The console does not answer.' });
}

export class ApiError extends Error {
  constructor({ code, message, statement }) {
    super(message);
    this.code = code;
    this.statement = statement;
  }
}

const cutShort = () => new ApiError({ code: 'cut_short', message: 'The answer broke off before its end.' });

// A header holds bytes, and the server compares those of the token's UTF-8.
const asBytes = (text) => String.fromCharCode(...new TextEncoder().encode(text));

/** Returns a successful response, or throws an ApiError. */
export async function request(path, { method, query, json, body, signal } = {}) {
  const headers = { ...fromPage };
  if (hasToken()) headers.Authorization = `Bearer ${asBytes(sessionStorage.getItem(tokenKey))}`;
  if (json) body = JSON.stringify(json);
  if (body) headers['Content-Type'] = json ? 'application/json' : 'application/octet-stream';
  const url = `api/v1/${path}${query ? `?${new URLSearchParams(query)}` : ''}`;
  const response = await fetch(url, { method: method ?? (body ? 'POST' : 'GET'), headers, body, signal }).catch(() => {
    throw new ApiError({ code: 'unreachable', message: 'The console does not answer.' });
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ code: 'unavailable', message: `The console answered ${response.status}.` }));
  if (response.status === 401) dispatchEvent(new CustomEvent('signedout', { detail: problem.sign_in_url }));
  throw new ApiError(problem);
}

export const get = async (path, options) => (await request(path, options)).json();

/** Numbers are kept as their text, since a double holds only 15 digits for certain. */
const parseExactly = (json) =>
  JSON.parse(json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) => (token[0] === '"' ? token : `"${token}"`)));

/** Passes each line of a streamed answer to onLine, and returns the first for which isLast holds. */
export async function follow(path, options, isLast, onLine) {
  const reader = (await request(path, options)).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ''; ;) {
    const { value, done } = await reader.read().catch(() => ({ done: true }));
    if (done) throw cutShort();
    const lines = (rest + value).split('\n');
    rest = lines.pop();
    for (const line of lines.map(parseExactly)) {
      if (line.error) throw new ApiError(line.error);
      if (isLast(line)) return line;
      onLine(line);
    }
  }
}

// More queries at once would only slow each other, and the first panels would come last.
const maxRunning = 3;
const waiting = [];
let running = 0;

async function inTurn(work) {
  if (running < maxRunning) running++;
  else await new Promise((resume) => waiting.push(resume));
  try {
    return await work();
  } finally {
    if (waiting.length) waiting.shift()();
    else running--;
  }
}

/** Returns {columns, rows}. */
export const panelResult = (id, query, signal) => inTurn(async () => {
  const result = { columns: [], rows: [] };
  await follow(`panels/${id}`, { query, signal }, (line) => line.done, (line) => {
    if (line.columns) result.columns = line.columns;
    else result.rows.push(line.row);
  });
  return result;
});

/** Saves an answer under the name that the console gives it. */
export async function download(path, options) {
  const response = await request(path, options);
  const file = await response.blob().catch(() => {
    throw cutShort();
  });
  const link = document.createElement('a');
  link.href = URL.createObjectURL(file);
  link.download = /filename="?([^";]+)/.exec(response.headers.get('Content-Disposition'))?.[1] ?? 'tallyhook';
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
