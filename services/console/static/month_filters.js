// The filters of the Close page: one month of one organization, in UTC.

import { choose, chosen } from './address.js';
import { button, el, field, select, setOptions } from './dom.js';
import { environmentChooser } from './filters.js';
import { setZone } from './zone.js';

const noOrganization = 'none';
export const monthTitle = (month) => new Date(`${month}-01`).toLocaleDateString('en-GB', { timeZone: 'UTC', month: 'long', year: 'numeric' });

/** The query string that names a month's organization to the API. */
export const monthQuery = ({ organization, environment }) => ({ organization: organization || noOrganization, environment });

export function monthFilters(parameters, refresh) {
  const month = select('month', [], '', (value) => choose({ month: value }));
  const organization = select('organization', [], '', (value) => choose({ organization: value }));
  const environment = environmentChooser(parameters);
  const element = el('div', { class: 'filters', role: 'group', 'aria-label': 'Filters' },
    field('Month', month), field('Organization', organization), field('Environment', environment.control), button('Refresh', refresh));

  async function resolve(values, choicesOf) {
    setZone('UTC');
    environment.show(values.environment);
    const [listed, organizations] = await Promise.all(['months', 'organizations'].map((name) => choicesOf(`filters-${name}`, { environment: values.environment })));
    if (!listed.length) return { isEmpty: true, organizations };
    const ids = [...new Set(listed.map(([, id]) => id || noOrganization))];
    const id = ids.includes(chosen('organization')) ? chosen('organization') : ids[0];
    const months = listed.filter(([, of]) => (of || noOrganization) === id);
    const thisMonth = new Date().toISOString().slice(0, 7);
    const [name] = months.find(([name]) => name === chosen('month')) ?? months.find(([name]) => name < thisMonth) ?? months[0];
    const names = new Map([[noOrganization, 'No organization'], ...organizations]);
    setOptions(organization, ids.map((each) => [each, names.get(each) ?? each]), id);
    setOptions(month, months.map(([each, , state]) => [each, `${monthTitle(each)} (${state})`]), name);

    const end = new Date(`${name}-01`);
    end.setUTCMonth(end.getUTCMonth() + 1);
    Object.assign(values, { month: name, organization: id === noOrganization ? '' : id, from: `${name}-01`, to: end.toISOString().slice(0, 10), time_zone: 'UTC' });
    return { organizations, dates: `${monthTitle(name)}, in UTC. Uber cuts its statements in UTC, so the close and the journal ignore the time zone.` };
  }
  return { element, resolve };
}
