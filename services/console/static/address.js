// The filters live in the page's URL, so that a link shows what its sender saw.

export const chosen = (name) => new URLSearchParams(location.search).get(name) ?? '';

function withChanges(changes) {
  const query = new URLSearchParams(location.search);
  for (const [name, value] of Object.entries(changes)) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  return query.size ? `?${query}` : '';
}

/** An empty value removes a filter. Any change leads back to a list's first page. */
export function choose(changes) {
  history.pushState(null, '', location.pathname + withChanges({ page: '', ...changes }));
  dispatchEvent(new Event('filterschange'));
}

export const resetFilters = () =>
  choose(Object.fromEntries([...new URLSearchParams(location.search).keys()].map((name) => [name, ''])));

const ofOnePage = Object.fromEntries(['search', 'verdict', 'only', 'value', 'sort', 'page', 'order', 'month'].map((name) => [name, '']));

/** A link to a page, with the filters that all pages share. */
export const linkTo = (page, changes) => page + withChanges({ ...ofOnePage, ...changes });
