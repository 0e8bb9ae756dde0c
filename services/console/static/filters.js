// The bar of filters. It is built once, so that a change never takes the focus away.

import { choose, chosen } from './address.js';
import { button, el, field, select, setOptions } from './dom.js';
import { humanize, missing, noCurrency } from './format.js';
import { chosenPeriod, periodOptions, today } from './period.js';

export const optionsOf = (parameter) => parameter.options.map((option) => [option, humanize(option)]);

export const takes = (page, name) => page.panels.some((panel) => panel.parameters.includes(name));

export function filterBar(page, environmentParameter, refresh) {
  const chooser = (name, options = []) => select(name, options, '', (value) => choose({ [name]: value }));
  const dateInput = (name) => el('input', {
    type: 'date', name, min: '1970-01-01', max: '2105-12-31',
    // A year that is half typed is out of range.
    onchange: ({ target }) => target.validity.valid && choose({ [name]: target.value }),
  });

  const period = select('period', periodOptions, '', (id) => {
    const { first, last } = chosenPeriod();
    choose({ period: id, step: '', first: id === 'custom' && first, last: id === 'custom' && (last || today()) });
  });
  const [first, last] = ['first', 'last'].map(dateInput);
  const dates = [field('First day', first), field('Last day', last)];
  const [currency, organization] = ['currency', 'organization'].map((name) => chooser(name));
  const environment = chooser('environment', optionsOf(environmentParameter));

  const element = el('div', { class: 'filters', role: 'group', 'aria-label': 'Filters' },
    field('Period (UTC)', period), dates,
    takes(page, 'currency') && field('Currency', currency),
    takes(page, 'organization') && field('Organization', organization),
    field('Environment', environment),
    button('Refresh', refresh));

  function update(values, { currencies = [], organizations = [] }) {
    period.value = chosenPeriod().id;
    for (const date of dates) date.hidden = period.value !== 'custom';
    for (const input of [first, last]) if (input.value !== chosen(input.name)) input.value = chosen(input.name);
    environment.value = values.environment;
    environment.classList.toggle('unusual', values.environment !== environmentParameter.default);
    offer(currency, currencies.map(([code]) => code), values.currency, (code) => (code && code !== noCurrency ? code : missing));
    const names = new Map([['', 'All organizations'], ...organizations]);
    offer(organization, [...names.keys()], values.organization, (id) => names.get(id) ?? id);
  }
  return { element, update };
}

// A value from the URL is shown even where the data has none like it.
function offer(control, values, chosenValue, labelOf) {
  setOptions(control, [...new Set([...values, chosenValue])].map((value) => [value, labelOf(value)]), chosenValue);
}
