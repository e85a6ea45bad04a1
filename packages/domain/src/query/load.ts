import { raw, type EntityMetadata } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import type { Path, Paths } from '../criteria/paths.js';
import { asWhere, conjoin, ownColumn, type Where } from '../criteria/where.js';
import type { Plan } from '../finder.js';
import { hasRoundedKey } from '../mapping/column-type.js';
import { keyColumnsOf } from '../mapping/properties.js';
import type { Position } from './positions.js';
import { hidingRelations } from './rows.js';

/** How many rows are fetched by their keys at once. */
const CHUNK = 1_000;

/** For each unit of work, the exact key of the row that an entity with a rounded key stands for. */
const claims = new WeakMap<object, Map<string, string>>();

/** MikroORM's options for loading what a plan asks for. */
export async function populateOptions(em: EntityManager, paths: Paths, { populate }: Plan): Promise<object> {
  if (populate.length === 0) return {};
  const options = { populate, populateWhere: 'all' };
  for (const text of populate) {
    for (const { kind, property } of (paths.find(text) as Path).steps) {
      if (kind === 'embedded') continue;
      if (kind !== 'toOne' || property.nullable) break;
      // Joined, a required row whose own parent is filtered out would take the row that was found with it.
      if ((await hidingRelations(em, property.targetMeta!, property)).length > 0)
        return { ...options, strategy: 'select-in' };
    }
  }
  return options;
}

/** The entities at these positions, in their order. With `detached`, the unit of work does not keep them. */
export async function loadPositions<T extends object>(
  em: EntityManager,
  paths: Paths,
  plan: Plan,
  positions: readonly Position[],
  detached = false,
): Promise<T[]> {
  const { meta } = paths;
  const options = await populateOptions(em, paths, plan);
  if (paths.key.length === 0) {
    const target = detached ? em.fork({ keepTransactionContext: true }) : em;
    const entities = positions.map(({ row }) => target.map(meta.class, row as never) as T);
    return plan.populate.length === 0
      ? entities
      : ((await target.populate(entities, plan.populate as never)) as T[]);
  }

  const entities = new Map<Position, T | undefined>();
  for (const [round, members] of roundsOf(meta, positions, detached ? {} : em.getUnitOfWork())) {
    for (let start = 0; start < members.length; start += CHUNK) {
      const chunk = members.slice(start, start + CHUNK);
      const { where, orderBy } = byKeys(meta, chunk);
      const query = { ...options, orderBy, ...((detached || round > 0) && { disableIdentityMap: true }) };
      const found = (await em.find(meta.class, conjoin([where, plan.where]) as never, query as never)) as T[];
      chunk.forEach((position, index) => entities.set(position, found[index]));
    }
  }
  // A row may have gone since its position was read.
  return positions.flatMap((position) => entities.get(position) ?? []);
}

function byKeys(meta: EntityMetadata, positions: readonly Position[]): { where: Where; orderBy: Where } {
  const columns = keyColumnsOf(meta).map(ownColumn);
  const sql = `(${columns.join(', ')}) in (${positions.map(() => '(?)').join(', ')})`;
  // MikroORM reads the text of a sort for placeholders after filling them in, so the keys go in as hexadecimal.
  const listed = positions.map(({ key }) =>
    Buffer.from(key.map((part) => `${Buffer.byteLength(part)}:${part}`).join('')).toString('hex'),
  );
  const parts = columns.map(
    (column) => `octet_length(convert_to(${column}::text, 'UTF8')) || ':' || ${column}::text`,
  );
  const place = `array_position('{${listed.join(',')}}'::text[], encode(convert_to(${parts.join(' || ')}, 'UTF8'), 'hex'))`;
  return {
    where: asWhere({ sql, params: positions.map(({ key }) => key) }),
    orderBy: { [raw(place)]: 'asc' },
  };
}

/**
 * Keys that differ by less than a millisecond are one key to the identity map, which would make one entity of
 * their rows. So only the first such row is managed, in round 0, and each of the others is loaded apart.
 */
function roundsOf(
  meta: EntityMetadata,
  positions: readonly Position[],
  unitOfWork: object,
): Map<number, readonly Position[]> {
  if (!hasRoundedKey(meta)) return new Map([[0, positions]]);
  const claimed = claims.get(unitOfWork) ?? new Map<string, string>();
  claims.set(unitOfWork, claimed);
  const twins = new Map<string, number>();
  return Map.groupBy(positions, ({ key }) => {
    const exact = [meta.uniqueName, ...key].join('\0');
    const rounded = exact.replace(
      /(?<=\d\d:\d\d:\d\d)(?:\.(\d{1,3})\d*)?/g,
      (_, digits = '') => `.${digits.padEnd(3, '0')}`,
    );
    if (!claimed.has(rounded)) claimed.set(rounded, exact);
    return claimed.get(rounded) === exact
      ? 0
      : twins.set(rounded, (twins.get(rounded) ?? 0) + 1).get(rounded)!;
  });
}
