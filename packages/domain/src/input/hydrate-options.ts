import type { EntityManager } from '@mikro-orm/core';

/** Converts one field on its way in or out. */
export interface Strategy {
  /** Runs before the column's own conversion. Throw a FieldError to refuse; return `undefined` to skip the field. */
  hydrate?(value: unknown, data: Readonly<Record<string, unknown>>): unknown;
  extract?(value: unknown, entity: object): unknown;
}

/** Strategies by field path. A collection takes `'replace'`, the default, or `'add'`, which never removes. */
export type Strategies = Readonly<Record<string, Strategy | 'add' | 'replace'>>;

/** What the hydrator may write, and how. */
export interface HydrateOptions {
  /**
   * The properties that input may set; `comments.text` reaches into related rows. By default, every stored
   * property and owning relation but generated keys and the version.
   */
  readonly writable?: readonly string[];
  readonly strategies?: Strategies;
  /** The IANA zone of dates and times that name none. UTC by default. */
  readonly timeZone?: string;
  /** The manager of another connection, for an entity that belongs to one. */
  readonly entityManager?: EntityManager;
}

/** What the hydrator gives back. */
export interface ExtractOptions {
  /** Only these properties. By default, all but the `hidden` ones. */
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  readonly strategies?: Strategies;
}
