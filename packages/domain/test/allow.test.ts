import { expect } from 'chai';
import { failure, ids } from './blog.js';
import { Legacy } from './legacy.js';

describe('allow', () => {
  const db = new Legacy();
  const pets = () => db.service('Pet');
  const refuses = async (criteria, options, text = '') => {
    const error = await failure(pets().find(criteria, options));
    expect(error).to.include({ code: 'INVALID_CRITERIA' });
    expect(error.message).to.include(text);
  };
  beforeEach(() =>
    db.sql(`insert into owner (name, email) values ('bo', 'bo@example.com'), ('ann', 'ann@example.com');
      insert into pet (name, filter, sort, owner_id) values ('rex', 'x', 2, 1), ('tom', 'y', 1, 2)`),
  );

  db.it('gives each use its own paths', async () => {
    const allow = { filter: { owner: ['='] }, sort: ['owner.name'], populate: ['visits'] };
    expect(ids(await pets().find('owner = 1', { allow, populate: ['visits'] }))).to.deep.equal([1]);
    expect(ids(await pets().find('visits', { allow, orderBy: 'owner.name' }))).to.deep.equal([2, 1]);
    await refuses('owner', { allow }, '"owner" is not a field that may be loaded here');
    await refuses({}, { allow, populate: ['owner'] }, 'may be loaded');
    await refuses({}, { allow, orderBy: 'owner' }, 'may be sorted by');
    await refuses("owner.name = 'bo'", { allow }, 'may be filtered by');
    await refuses('owner > 1', { allow }, '">" may not be used');
    await refuses({}, { allow: { filter: ['name'] }, orderBy: 'name' }, 'Allowed: none');
    await refuses({}, { allow: { filter: {}, sort: 'name' } }, '"allow.sort" is text');
  });

  db.it('still means fields that are called filter and sort', async () => {
    for (const allow of [['filter', 'sort'], { filter: true, sort: true }, { filter: ['='], sort: [] }]) {
      expect(ids(await pets().find("filter = 'x'", { allow, orderBy: 'sort' }))).to.deep.equal([1]);
      await refuses("name = 'x'", { allow });
    }
    expect(ids(await pets().find({}, { allow: { sort: ['sort'] }, orderBy: 'sort' }))).to.deep.equal([2, 1]);
  });

  db.it('does not load a row for the sake of one of its fields', async () => {
    await refuses({}, { allow: ['owner.name'], populate: ['owner.name'] }, '"owner" is not a field');
  });
});
