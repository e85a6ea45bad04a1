import { allOf, api } from './api.js';
import { element } from './dom.js';

const choices = (items, key) => items.map((item) => ({ value: item[key], label: item.name }));
const tag = ({ name }) => element('span', { className: 'tag' }, name);

/** What the page shows of each list, and the fields of its form. */
export const lists = {
  cars: {
    noun: 'car',
    title: (car) => `${car.company.name} ${car.model}`,
    sort: 'model',
    examples: ['year >= 2000', "model ilike '%a%' and year < 1980", "company.country in ('SE', 'JP')"],
    columns: [
      { label: 'Model', sort: 'model', show: (car) => [car.model] },
      { label: 'Year', sort: 'year', show: (car) => [car.year] },
      { label: 'Company', sort: 'company.name', show: (car) => [car.company.name] },
      { label: 'Categories', show: (car) => car.categories.map(tag) },
    ],
    async fields(car) {
      const [companies, categories] = await Promise.all([allOf('companies', 'name'), api('categories')]);
      return [
        { name: 'model', label: 'Model', value: car?.model },
        { name: 'year', label: 'Year', value: car?.year, inputMode: 'numeric' },
        { name: 'company', label: 'Company', value: car?.company.id, options: choices(companies, 'id') },
        {
          name: 'categories',
          label: 'Categories',
          value: car?.categories.map(({ id }) => id),
          checkboxes: choices(categories, 'id'),
        },
      ];
    },
  },
  companies: {
    noun: 'company',
    title: (company) => company.name,
    sort: 'name',
    examples: ["name ilike 'v%'", "country = 'IT'", 'cars.year < 1960'],
    columns: [
      { label: 'Name', sort: 'name', show: (company) => [company.name] },
      {
        label: 'Country',
        sort: 'country',
        show: ({ country }) => (country ? [tag({ name: country.code }), ' ', country.name] : []),
      },
    ],
    warning: 'Its cars are deleted with it.',
    related: (company) => ({ label: 'Show its cars', list: 'cars', filter: `company = ${company.id}` }),
    async fields(company) {
      const countries = await api('countries');
      return [
        { name: 'name', label: 'Name', value: company?.name },
        {
          name: 'country',
          label: 'Country',
          value: company?.country?.code,
          options: choices(countries, 'code'),
        },
      ];
    },
  },
};
