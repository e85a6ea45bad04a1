import type { EntityDTO, EntityMetadata } from '@mikro-orm/core';
import type { CriteriaGroup } from './criteria/criteria-group.js';
import type { Criteria } from './criteria/types.js';

/** The parameters of an entity service's events. A subclass may trigger others of its own. */
export interface EntityEvents<T> {
  /** A listener may replace `criteria` and `options`. */
  'find.pre': { criteria: unknown; options: Record<string, unknown> };
  'find.post': { criteria: unknown; options: Record<string, unknown>; entities: T[] };
  'persist.pre': { entity: T; isNew: boolean };
  'persist.post': { entity: T; isNew: boolean };
  'remove.pre': { entity: T };
  'remove.post': { entity: T };
}

// Every name matches one of these patterns, and unlike `string` they keep the known events typed.
export type OwnEvents = Record<Capitalize<string> | Uncapitalize<string>, Record<string, unknown>>;

/** An entity, or its plain data when `plain: true` was asked for. */
export type Found<T, Plain> = Plain extends true ? EntityDTO<T> : T;

/** A primary key or its text. A composite key is a list in key order, or a map by property name. */
export type EntityId = string | number | bigint | object;

/** A service's own order, in the forms of `orderBy`. It is typed loosely so that a literal needs no `as const`. */
export type DefaultOrder = string | object;

/** Criteria by name. A function is called for every search, so it can read the current request. */
export type DefaultFilters<T> = Readonly<
  Record<string, string | object | CriteriaGroup<T> | (() => Criteria<T>)>
>;

/** What `describeService` tells. */
export interface ServiceDescription {
  readonly meta: EntityMetadata;
  /** The service's own list, if it has one. */
  readonly writable: readonly string[] | undefined;
  /** Whether its input has a schema. */
  readonly hasSchema: boolean;
  /** What that schema accepts, if its library implements Standard JSON Schema. */
  readonly jsonSchema: object | undefined;
  readonly pageSize: number;
  readonly maxPageSize: number;
}
