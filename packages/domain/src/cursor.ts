import { createHash } from 'node:crypto';
import { raw, Reference, ScalarReference, type Cursor, type RawQueryFragment } from '@mikro-orm/core';
import { limits } from './criteria/limits.js';
import { toOrderBy, withTieBreak, type SortKey } from './criteria/order.js';
import { quote } from './describe.js';
import { InvalidCriteriaError } from './errors.js';
import type { Finder, Plan } from './finder.js';
import { splitKey } from './mapping/keys.js';
import type { Column } from './mapping/operands.js';
import { keyOf, type Row } from './mapping/properties.js';
import { wholeNumber, type CursorOptions } from './options.js';
import type { PageSizes } from './paging.js';

/** A run of rows next to a cursor. Unlike a numbered page, it does not shift when rows come and go. */
export interface CursorPage<Item> {
  items: Item[];
  /** All the rows that meet the criteria, on either side of the cursor. */
  total: number;
  /** Pass it as `before` for the previous rows. Null when there are no items. */
  startCursor: string | null;
  /** Pass it as `after` for the next rows. Null when there are no items. */
  endCursor: string | null;
  hasPrevPage: boolean;
  hasNextPage: boolean;
}

/**
 * Pages through MikroORM's `findByCursor`, but with cursors of our own: a cursor comes back from a client,
 * and MikroORM would put whatever it holds into the query unchecked, operators included.
 */
export async function fetchByCursor<T extends object>(
  finder: Finder,
  plan: Plan,
  options: Pick<CursorOptions<T>, 'first' | 'after' | 'last' | 'before'>,
  sizes: PageSizes,
  findByCursor: (options: object) => Promise<Cursor<T>>,
): Promise<CursorPage<T>> {
  const keys = withTieBreak(plan.order, finder.paths.key);
  const cursors = new Cursors(finder.meta.className, keys);
  const first = wholeNumber('first', options.first, 1, sizes.maxPageSize);
  const last = wholeNumber('last', options.last, 1, sizes.maxPageSize);
  if (first !== undefined && last !== undefined) {
    throw new InvalidCriteriaError('Give "first" or "last", not both.');
  }
  const after = cursors.decode('after', options.after);
  const before = cursors.decode('before', options.before);
  const backward = last !== undefined || (first === undefined && before !== undefined && after === undefined);

  // The next cursor is read from the last entity, so whatever it is sorted by has to be loaded.
  const sorted = keys.filter(({ steps }) => steps.length > 1 || steps[0]!.property.lazy);
  const populate = [...plan.populate, ...sorted.flatMap(pathsToLoad)];
  const { items, totalCount, hasPrevPage, hasNextPage } = await findByCursor({
    ...finder.queryOptions({ ...plan, populate }),
    where: plan.where,
    orderBy: toOrderBy(keys.map(flatten)),
    [backward ? 'last' : 'first']: first ?? last ?? sizes.pageSize,
    after,
    before,
  });
  const [startCursor, endCursor] = [items[0], items.at(-1)].map((item) => item && cursors.encode(item));
  return {
    items,
    total: totalCount,
    startCursor: startCursor ?? null,
    endCursor: endCursor ?? null,
    hasPrevPage,
    hasNextPage,
  };
}

/** Respells a key where MikroORM's cursor condition cannot cope with its natural nesting. */
function flatten(key: SortKey, _index: number, keys: readonly SortKey[]): SortKey {
  // It puts `$or` inside a nested embeddable and then refuses that, so the column is named directly.
  const steps = key.steps
    .filter(({ kind }) => kind !== 'embedded')
    .map((step) => ({ ...step, name: step.property.name }));
  // A relation cannot be both a value and the holder of another key's value, so it yields to its id.
  const last = steps.at(-1)!;
  const crossed = keys.some((other) => other.steps.at(-1)!.text.startsWith(`${last.text}.`));
  if (crossed) steps.push({ ...last, name: keyOf(last.property)[0]!.name });
  return { ...key, steps };
}

function pathsToLoad({ steps }: SortKey): string[] {
  const needed = steps.filter(({ kind, property }, index) =>
    index < steps.length - 1 ? kind === 'toOne' : property.lazy,
  );
  return needed.map(({ text }) => text);
}

/** A cursor is the sort values of one row, behind a mark of the order that they belong to. */
class Cursors {
  readonly #mark: string;

  constructor(
    entityName: string,
    private readonly keys: readonly SortKey[],
  ) {
    for (const { steps } of keys) {
      const inverse = steps.find(({ kind, property }) => kind === 'toOne' && !property.owner);
      if (inverse === undefined) continue;
      throw new InvalidCriteriaError(
        `A cursor cannot sort through ${quote(inverse.text)}, the inverse side of a one-to-one relation.`,
      );
    }
    const order = JSON.stringify([entityName, toOrderBy(keys)]);
    this.#mark = createHash('sha256').update(order).digest('base64url').slice(0, 6);
  }

  encode(entity: object): string {
    const values = this.keys.map((key) => {
      const value = valueAt(entity, key);
      const { custom, accept } = key.column;
      if (value === null) return null;
      // A `Date` may stand for a day or for an instant, which only its column knows.
      const stored = custom
        ? (accept(value) as RawQueryFragment).params[0]
        : value instanceof Date
          ? accept(value)
          : value;
      if (stored instanceof Uint8Array) return [...stored];
      return typeof stored === 'bigint' ? String(stored) : stored;
    });
    return Buffer.from(JSON.stringify([this.#mark, ...values])).toString('base64url');
  }

  /** The checked values, nested as in an entity, which is a form that MikroORM takes for a cursor. */
  decode(option: string, cursor: unknown): Row | undefined {
    if (cursor === undefined || cursor === null || cursor === '') return undefined;
    const refusal = (): Error =>
      new InvalidCriteriaError(`"${option}" is not a cursor from a search in this order.`);
    const [mark, ...values] = parseList(cursor);
    if (mark !== this.#mark || values.length !== this.keys.length) throw refusal();

    const row: Row = {};
    this.keys.map(flatten).forEach(({ steps, column }, index) => {
      const given = values[index];
      const stored = Array.isArray(given) && given.every(Number.isInteger) ? Uint8Array.from(given) : given;
      const value =
        stored === null ? null : column.custom ? storedOperand(column, stored) : column.accept(stored);
      if (value === undefined) throw refusal();
      const owner = steps.slice(0, -1).reduce((parent, { name }) => (parent[name] ??= {}) as Row, row);
      owner[steps.at(-1)!.name] = value;
    });
    return row;
  }
}

function parseList(cursor: unknown): unknown[] {
  if (typeof cursor !== 'string' || cursor.length > limits.cursorLength) return [];
  try {
    const parsed: unknown = JSON.parse(Buffer.from(cursor, 'base64url').toString());
    return Array.isArray(parsed) ? parsed : [];
  } catch {
    return [];
  }
}

function valueAt(entity: object, { steps }: SortKey): unknown {
  let value: unknown = entity;
  for (const { name } of steps) {
    value = (value as Row)[name];
    if (Reference.isReference(value) || ScalarReference.isScalarReference(value)) value = value.unwrap();
    if (value === null || value === undefined) return null;
  }
  const { kind, property } = steps.at(-1)!;
  return kind === 'toOne' ? splitKey(property.targetMeta!, keyOf(property), value)![0] : value;
}

function storedOperand(column: Column, stored: unknown): unknown {
  const accepted = column.acceptItem(stored);
  return accepted === undefined ? undefined : raw('?', [accepted]);
}
