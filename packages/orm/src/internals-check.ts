import { EntitySchema, TextType, TransactionEventBroadcaster, Utils, wrap } from '@mikro-orm/core';
import type { Collection } from '@mikro-orm/core';
import { MikroORM } from '@mikro-orm/postgresql';
import type { EntityManager } from '@mikro-orm/postgresql';
import { OrmError } from './errors.js';
import * as internals from './internals.js';

interface Item {
  id: number;
  name: string;
  parent?: Item;
  children: Collection<Item>;
}

interface Sample {
  readonly em: EntityManager;
  readonly schema: EntitySchema<Item>;
  /** A managed entity, as if it had been read with its children. */
  load(id: number): Item;
}

/** What each member must do. A renamed field would otherwise read as `undefined`, and lose changes in silence. */
const TRIALS: Record<string, (sample: Sample) => boolean | Promise<boolean>> = {
  'helper().__meta': ({ load }) => internals.metadataOfEntity(load(1)).className === 'Item',
  'helper().__originalEntityData': ({ load }) => internals.storedDataOf(load(2))?.name === 'stored',
  'helper().getPrimaryKey': ({ load }) =>
    internals.hasPrimaryKey(load(3)) && internals.primaryKeyOf(load(3)) === 3,
  'helper().__initialized, __data and __loadedProperties'({ em, schema, load }) {
    const reference = em.getReference(schema, 4);
    const { holders, restore } = internals.rememberState(reference);
    const wasLoaded = wrap(load(4)).isInitialized();
    restore();
    return wasLoaded && !wrap(reference).isInitialized() && holders.every(Boolean);
  },
  '__meta and helper().__em'({ em, schema, load }) {
    const entity = load(5);
    const meta = em.getMetadata(schema);
    let owner: unknown;
    internals.resolveMetadataWith(meta.prototype, (manager) => ((owner = manager), meta));
    return Utils.isEntity(entity) && !internals.isEmbeddable(entity) && owner === em;
  },
  'the snapshot of a Collection'({ load }) {
    const [{ children }, child] = [load(6), load(7)];
    internals.addWithoutPropagation(children, child);
    internals.markItemsAsStored(children);
    internals.removeWithoutPropagation(children, child);
    return internals.storedItemsOf(children)?.[0] === child && children.length === 0 && !child.parent;
  },
  'Collection.property': ({ load }) => internals.relationOf(load(8).children).name === 'children',
  'Type.getOrmType': () =>
    internals.isBuiltInType(TextType) && !internals.isBuiltInType(class extends TextType {}),
  'EntityManager.applyFilters': async ({ em, schema }) =>
    JSON.stringify(await internals.filterCondition(em, schema, { named: true })).includes('wanted'),
  '__strict of a filter': async ({ em, schema }) =>
    internals.isStrictCondition((await internals.filterCondition(em, schema, { named: true }))!),
  async 'QueryBuilder.applyJoinedFilters'({ em, schema }) {
    const other = em.fork();
    other.addFilter({ name: 'joined', cond: { name: 'visible' } });
    const builder = other.createQueryBuilder(schema).where({ parent: { name: 'any' } });
    await internals.filterJoins(other, builder);
    return builder.getParams().includes('visible');
  },
  async 'EntityManager.tryFlush'({ em, schema }) {
    const other = em.fork();
    let flushed = false;
    other.flush = async () => void (flushed = true);
    other.setFlushMode('always');
    await internals.flushBeforeQuery(other, schema);
    return flushed;
  },
  'EntityManager.getContext'({ em }) {
    const other = em.fork();
    internals.resolveManagerWith(other, () => em);
    return other.id === em.id && internals.currentManager(other) === em;
  },
  'the constructor of EntityManager'({ em }) {
    const other = em.fork();
    const follows: boolean[] = [];
    other.constructor = new Proxy(em.constructor, {
      construct: (Manager, args) => (
        follows.push(internals.followsContext(args)),
        Reflect.construct(Manager, args)
      ),
    });
    other.fork({ useContext: true });
    other.fork();
    return follows.join() === 'true,false';
  },
  'TransactionEventBroadcaster.em': ({ em }) =>
    internals.managerOf(new TransactionEventBroadcaster(em)) === em,
};

/** Tries the functions of internals.ts on an ORM that never connects, and refuses a MikroORM where one fails. */
export async function checkInternals(): Promise<void> {
  const schema: EntitySchema<Item> = new EntitySchema<Item>({
    name: 'Item',
    properties: {
      id: { type: 'integer', primary: true },
      name: { type: 'text' },
      parent: { kind: 'm:1', entity: () => schema, nullable: true },
      children: { kind: '1:m', entity: () => schema, mappedBy: 'parent' },
    },
    filters: { named: { name: 'named', cond: { name: 'wanted' }, strict: true } },
  });
  const orm = new MikroORM({ dbName: 'unused', entities: [schema], debug: false });
  const em = orm.em.fork();
  const load = (id: number): Item => em.merge(schema, { id, name: 'stored', children: [] });

  const changed: string[] = [];
  for (const [member, trial] of Object.entries(TRIALS)) {
    try {
      if (!(await trial({ em, schema, load }))) changed.push(member);
    } catch {
      changed.push(member);
    }
  }
  if (changed.length === 0) return;
  throw new OrmError(
    'UNSUPPORTED_MIKRO_ORM',
    `MikroORM ${Utils.getORMVersion()} has changed what Purvey relies on: ${changed.join('; ')}.`,
    { fix: "install a version within @purvey/orm's peerDependencies, or upgrade Purvey." },
  );
}
