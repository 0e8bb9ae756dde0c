// Links from a figure, a row or a bar to the list of what it adds up.

import { linkTo } from './address.js';

export function linkBehind({ panel, query }, changes) {
  const [page, fixed] = panel.leads_to.split('?');
  const currency = { currency: query.currency ?? '', currencies: query.currencies === 'billed' ? 'billed' : '' };
  return linkTo(page, { ...currency, ...changes, ...Object.fromEntries(new URLSearchParams(fixed)) });
}

const offers = (view, parameter, option) => view.parameters.get(parameter).options.includes(option);

/** A figure that is named as an option of the list chooses it. */
export function figureLink(view, { name }) {
  const parameter = view.panel.leads_to === 'verdicts' ? 'verdict' : 'only';
  return linkBehind(view, offers(view, parameter, name) ? { [parameter]: name } : {});
}

export function rowLink(view, record) {
  const { name } = view.columns[0];
  const changes = offers(view, 'only', name) ? { only: name, value: record[name] } : {};
  if (record.currency === '') changes.only = 'without_an_amount';
  else if (record.currency) Object.assign(changes, { currency: record.currency, currencies: '' });
  return linkBehind(view, changes);
}
