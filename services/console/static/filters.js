// The bar of filters. It is built once, so that a change never takes the focus away.

import { choose, chosen } from './address.js';
import { button, el, field, select, setOptions } from './dom.js';
import { humanize, missing, noCurrency } from './format.js';
import { chosenPeriod, describePeriod, fittingStep, periodOptions, periodParameters, today } from './period.js';
import { setZone } from './zone.js';

export const optionsOf = (parameter) => parameter.options.map((option) => [option, humanize(option)]);

const takes = (page, name) => page.panels.some((panel) => panel.parameters.includes(name));
const chooser = (name, options = []) => select(name, options, '', (value) => choose({ [name]: value }));

export function environmentChooser(parameters) {
  const parameter = parameters.get('environment');
  const control = chooser('environment', optionsOf(parameter));
  const show = (value) => {
    control.value = value;
    control.classList.toggle('unusual', value !== parameter.default);
  };
  return { control, show };
}

export function filterBar(page, parameters, refresh) {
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
  const [zone, organization] = ['time_zone', 'organization'].map((name) => chooser(name));
  // An option is a code, "all", or "billed" and a code.
  const currency = select('currency', [], '', (option) => {
    const [code, mode = ''] = option === 'all' ? [''] : option.split(' ').reverse();
    choose({ currency: code, currencies: mode });
  });
  const environment = environmentChooser(parameters);
  const hasPeriod = takes(page, 'from');

  const element = el('div', { class: 'filters', role: 'group', 'aria-label': 'Filters' },
    hasPeriod && [field('Period', period), dates],
    takes(page, 'currency') && field('Currency', currency),
    takes(page, 'organization') && field('Organization', organization),
    field('Time zone', zone), field('Environment', environment.control), button('Refresh', refresh));

  /** Completes the values, and shows them. */
  async function resolve(values, choicesOf) {
    setZone(values.time_zone);
    const days = chosenPeriod();
    Object.assign(values, periodParameters(days), { step: chosen('step') || fittingStep(days) });
    period.value = days.id;
    for (const date of dates) date.hidden = days.id !== 'custom';
    for (const input of [first, last]) if (input.value !== chosen(input.name)) input.value = chosen(input.name);
    offer(zone, ['UTC', parameters.get('time_zone').default, ...Intl.supportedValuesOf('timeZone')], values.time_zone, (name) => name.replaceAll('_', ' '));
    environment.show(values.environment);

    const scope = { environment: values.environment, organization: values.organization };
    const [currencies, billing, organizations] = await Promise.all([
      page.currencies && choicesOf(page.currencies, scope),
      takes(page, 'currencies') && !page.id.endsWith('_list') ? choicesOf('filters-billing_currencies', scope) : [],
      takes(page, 'organization') ? choicesOf('filters-organizations', { environment: values.environment }) : [],
    ]);
    showCurrencies(values, currencies?.map(([code]) => code) ?? [], billing.map(([code]) => code));
    const names = new Map([['', 'All organizations'], ...organizations]);
    offer(organization, [...names.keys()], values.organization, (id) => names.get(id) ?? id);
    return { organizations, isEmpty: currencies?.length === 0 && !values.organization, dates: hasPeriod && describePeriod(days) };
  }

  function showCurrencies(values, codes, billingCodes) {
    const isList = page.panels.some(({ kind }) => kind === 'list');
    const asBilled = values.currencies === 'billed' && billingCodes.length > 0;
    // Orders that are not billed yet are listed in their own currency.
    if (asBilled && !billingCodes.includes(values.currency) && values.only !== 'not_billed') [values.currency] = billingCodes;
    values.currencies = (asBilled && 'billed') || (isList && !values.currency ? 'all' : 'one');
    values.currency ||= codes[0] ?? noCurrency;
    const chosenOption = { all: 'all', billed: billingCodes.includes(values.currency) && `billed ${values.currency}` }[values.currencies] || values.currency;
    offer(currency, [...(isList ? ['all'] : []), ...billingCodes.map((code) => `billed ${code}`), ...codes], chosenOption, (option) => {
      if (option.startsWith('billed')) return `All currencies, as billed in ${option.slice(-3)}`;
      return { all: 'All currencies', [noCurrency]: missing }[option] ?? option;
    });
  }
  return { element, resolve };
}

// A value from the URL is shown even where the data has none like it.
function offer(control, values, chosenValue, labelOf) {
  setOptions(control, [...new Set([...values, chosenValue])].map((value) => [value, labelOf(value)]), chosenValue);
}
