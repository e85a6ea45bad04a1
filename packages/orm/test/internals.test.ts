import { Collection, EntityManager, WrappedEntity } from '@mikro-orm/core';
import { expect } from 'chai';
import { failureOf, load } from './support.js';

describe('a MikroORM whose internals have changed', () => {
  const changes: [string, object, string, unknown][] = [
    ['the snapshot of a Collection', Collection.prototype, 'getSnapshot', () => []],
    ['the snapshot of a Collection', Collection.prototype, 'removeWithoutPropagation', undefined],
    ['EntityManager.applyFilters', EntityManager.prototype, 'applyFilters', async () => ({})],
    ['helper().getPrimaryKey', WrappedEntity.prototype, 'getPrimaryKey', undefined],
  ];

  for (const [member, prototype, name, replacement] of changes) {
    it(`is refused before any database is opened: ${name}`, async () => {
      const original = Reflect.get(prototype, name);
      Reflect.set(prototype, name, replacement);
      try {
        const { message } = await failureOf(load({}));
        expect(message).to.include('UNSUPPORTED_MIKRO_ORM').and.include(member);
      } finally {
        Reflect.set(prototype, name, original);
      }
    });
  }
});
