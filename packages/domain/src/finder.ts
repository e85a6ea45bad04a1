import {
  Utils,
  type EntityManager,
  type EntityMetadata,
  type EntityName,
  type Platform,
} from '@mikro-orm/core';
import { Access } from './criteria/access.js';
import { compile } from './criteria/compiler.js';
import { limits } from './criteria/limits.js';
import { entityOrder, readOrder, type SortKey } from './criteria/order.js';
import { Paths } from './criteria/paths.js';
import { CriteriaReader } from './criteria/reader.js';
import type { Subquery } from './criteria/subquery.js';
import { conjoin, nest, type Where } from './criteria/where.js';
import { isPlainObject, kindOf, quote, suggest } from './describe.js';
import { InvalidCriteriaError } from './errors.js';
import { isRounded } from './mapping/column-type.js';
import { nextMillisecond, stopsAtMilliseconds } from './mapping/dates.js';
import { splitKey } from './mapping/keys.js';
import { orUndefined, readValue } from './mapping/values.js';

/** What a service declares about all of its searches. */
export interface FinderDefaults {
  /** The service's name, for errors. */
  readonly owner: string;
  readonly rootAlias: string | undefined;
  readonly order: unknown;
  readonly filters: Readonly<Record<string, unknown>>;
}

/** The options that every search shares, not yet checked. */
export interface PlanOptions {
  readonly allow?: unknown;
  readonly orderBy?: unknown;
  readonly populate?: unknown;
  readonly filters?: unknown;
}

/** A checked search, ready for the entity manager. */
export interface Plan {
  readonly where: Where;
  readonly order: readonly SortKey[];
  readonly populate: readonly string[];
  readonly subqueries: readonly Subquery[];
}

/** Turns criteria and options into what MikroORM takes. It sends no query, so a refusal costs none. */
export class Finder {
  readonly paths: Paths;
  /** The `orderBy` of the entity's mapping, as far as it can be read. */
  readonly entityOrder: readonly SortKey[];
  readonly #unrestricted: Access;
  readonly #defaultOrder: readonly SortKey[];
  readonly #filterNames: readonly string[];

  constructor(
    readonly meta: EntityMetadata,
    platform: Platform,
    private readonly defaults: FinderDefaults,
  ) {
    this.paths = new Paths(meta, platform, defaults.rootAlias);
    this.#unrestricted = new Access(this.paths);
    this.entityOrder = entityOrder(this.#unrestricted);
    this.#defaultOrder = this.#declared('defaultOrder', () => readOrder(defaults.order, this.#unrestricted));
    this.#filterNames = Object.keys(defaults.filters);
  }

  plan(criteria: unknown, options: PlanOptions): Plan {
    const access = options.allow === undefined ? this.#unrestricted : new Access(this.paths, options.allow);
    const reader = new CriteriaReader(access);
    const subqueries: Subquery[] = [];
    const wanted = compile(reader.read(criteria), this.paths, subqueries);
    const order = readOrder(options.orderBy, access);
    const populate = this.#populate(options.populate, reader.populate, access);
    const filters = this.#filters(options.filters, populate, subqueries);
    return {
      where: filters.length === 0 ? wanted : conjoin([...filters, wanted]),
      order: order.length > 0 ? order : this.#defaultOrder,
      populate,
      subqueries,
    };
  }

  /** The plan for one row, or `undefined` when the id is malformed. */
  planById(id: unknown, options: PlanOptions): Plan | undefined {
    return this.#planByKey(this.#readId(id), options);
  }

  /** The plan for the rows that an id may mean if it has lost microseconds, or `undefined` if it cannot have. */
  planByRoundedId(id: unknown, options: PlanOptions): Plan | undefined {
    const parts = splitKey(this.meta, this.meta.getPrimaryProps(), id);
    const exact = this.#readId(id) ?? [];
    const values = exact.map((value, index) =>
      value instanceof Date &&
      isRounded(this.paths.key[index]!.column.type) &&
      stopsAtMilliseconds(parts![index])
        ? { $gte: value, $lt: nextMillisecond(value) }
        : value,
    );
    return values.some((value, index) => value !== exact[index])
      ? this.#planByKey(values, options)
      : undefined;
  }

  #planByKey(values: readonly unknown[] | undefined, options: PlanOptions): Plan | undefined {
    const plan = this.plan(undefined, options);
    if (values === undefined) return undefined;
    const key = this.paths.key.map(({ steps }, index) => nest(steps, 0, values[index]));
    return { ...plan, where: conjoin([plan.where, ...key]), order: [] };
  }

  /** Ids usually come from a URL, so here, unlike in criteria, a whole number or bytes may be given as text. */
  #readId(id: unknown): unknown[] | undefined {
    const values = splitKey(this.meta, this.meta.getPrimaryProps(), id)?.map((part, index) => {
      const { column } = this.paths.key[index]!;
      if (column.type.kind === 'bytes' && !column.custom)
        return orUndefined(() => column.accept(readValue(column.type, part)));
      const numeric = typeof part === 'string' && /^(?:0|-?[1-9]\d{0,14})$/.test(part);
      return column.accept(part) ?? (numeric ? column.accept(Number(part)) : undefined);
    });
    return values?.includes(undefined) ? undefined : values;
  }

  #populate(given: unknown, named: string[], access: Access): string[] {
    if (given === undefined && named.length === 0) return named;
    const texts: unknown[] = [given ?? []].flat();
    if (texts.length + named.length > limits.paths) {
      throw new InvalidCriteriaError(`Load at most ${limits.paths} paths.`);
    }
    const paths = texts.map((text) => {
      if (typeof text === 'string') return access.path('populate', text).last.text;
      throw new InvalidCriteriaError(`"populate" lists paths, but one is ${kindOf(text)}.`);
    });
    return [...new Set([...named, ...paths])];
  }

  /** Each filter is compiled on its own, so that nothing in the caller's criteria can combine with it. */
  #filters(option: unknown, populate: string[], subqueries: Subquery[]): Where[] {
    return this.#activeFilters(option).map((name) => {
      const declared = this.defaults.filters[name];
      const criteria: unknown = typeof declared === 'function' ? declared() : declared;
      return this.#declared(`default filter "${name}"`, () => {
        const reader = new CriteriaReader(this.#unrestricted);
        // A function that forgot to return must not lift the restriction.
        const predicate = reader.read([criteria]);
        populate.push(...reader.populate);
        return compile(predicate, this.paths, subqueries);
      });
    });
  }

  #activeFilters(option: unknown): readonly string[] {
    if (option === undefined || option === true) return this.#filterNames;
    if (option === false) return [];
    if (!isPlainObject(option) || Object.values(option).some((on) => typeof on !== 'boolean')) {
      throw new InvalidCriteriaError('"filters" is false, or maps the name of a default filter to false.');
    }
    for (const name of Object.keys(option)) {
      if (this.#filterNames.includes(name)) continue;
      const hint = suggest(name, this.#filterNames);
      throw new InvalidCriteriaError(`${this.defaults.owner} has no default filter ${quote(name)}.${hint}`);
    }
    return this.#filterNames.filter((name) => option[name] !== false);
  }

  /** A mistake in the service is not the caller's, so it must not surface as INVALID_CRITERIA and a 400. */
  #declared<R>(what: string, read: () => R): R {
    try {
      return read();
    } catch (cause) {
      if (!(cause instanceof InvalidCriteriaError)) throw cause;
      // eslint-disable-next-line preserve-caught-error -- with it as the cause, a handler would find the code again
      throw new TypeError(`The ${what} of ${this.defaults.owner} is not valid. ${cause.message}`);
    }
  }
}

/** The metadata of a service's entity, or an error that names the service. */
export function servedMetadata(
  entity: EntityName | undefined,
  em: EntityManager,
  owner: string,
): EntityMetadata {
  if (entity === undefined)
    throw new TypeError(`${owner} must name its entity: readonly entity = SomeClass.`);
  const meta = em.getMetadata().find(entity);
  if (meta !== undefined) return meta;
  throw new TypeError(
    `${owner} serves ${Utils.className(entity)}, which is not among its connection's entities.`,
  );
}
