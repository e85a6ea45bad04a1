import { isTable } from '@purvey/service-manager';
import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { payload } from '../config/markers.js';
import { isList, isPlainObject, MAX_DEPTH, own, type Path } from '../config/values.js';

export type Kind = 'table' | 'list' | 'string' | 'number' | 'boolean';

const JSON_KINDS = new Map<unknown, Kind>([
  ['object', 'table'],
  ['array', 'list'],
  ['string', 'string'],
  ['number', 'number'],
  ['integer', 'number'],
  ['boolean', 'boolean'],
]);

/** The kind of a value as it was written. A variable has that of its type or default, if either is given. */
export function kindOf(written: unknown): Kind | undefined {
  const value = payload(written);
  if (isList(value)) return 'list';
  if (!isPlainObject(value)) return typeof value === 'object' ? undefined : JSON_KINDS.get(typeof value);
  if (!Object.hasOwn(value, '$env')) return 'table';
  if (value.type !== undefined) return value.type === 'list' ? 'list' : JSON_KINDS.get(value.type);
  return own(value.default, '$env') === undefined ? kindOf(value.default) : undefined;
}

/** The keys and values of a table as it was written. Any other value has none. */
export function entriesOf(written: unknown): [string, unknown][] {
  if (kindOf(written) !== 'table' || own(payload(written), '$env') !== undefined) return [];
  const table = payload(written) as object;
  // A getter is not run.
  return Object.keys(table).map((key) => [key, Object.getOwnPropertyDescriptor(table, key)?.value]);
}

/** What the application is known to read at one place in the config. */
export class Shape {
  readonly keys = new Map<string, Shape>();
  kind: Kind | undefined;
  /** How it is known: only by a default or a `setting()`, by a schema, or as the key of a manager or module. */
  knownBy: 'use' | 'schema' | 'manager' | 'module' = 'use';
  /** Whether a schema lists all the keys that it takes. */
  isClosed = false;
  /** The shape of a list's items, or of the values of a table whose keys are the user's to choose. */
  each: Shape | undefined;

  /** The shape under a key, which is added if it is new. */
  at(key: string): Shape {
    const child = this.keys.get(key) ?? new Shape();
    this.keys.set(key, child);
    return child;
  }

  find([key, ...rest]: Path): Shape | undefined {
    return key === undefined ? this : (this.keys.get(String(key)) ?? this.each)?.find(rest);
  }

  /** Learns from a module's default. */
  addValue(value: unknown, ancestors: readonly unknown[] = []): void {
    if (this.knownBy === 'manager' || ancestors.includes(value) || ancestors.length > MAX_DEPTH) return;
    if (this.knownBy !== 'schema') this.kind ??= kindOf(value);
    if (this.each) return;
    for (const [key, child] of entriesOf(value)) this.at(key).addValue(child, [...ancestors, value]);
  }

  /** Learns from a schema, and says whether it could: only some libraries give a JSON Schema. */
  addSchema(schema: StandardSchemaV1): boolean {
    let json: unknown;
    try {
      const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
      json = jsonSchema?.input({ target: 'draft-2020-12', libraryOptions: { unrepresentable: 'any' } });
    } catch {
      // The schema has a part that JSON Schema cannot express.
    }
    this.#addJsonSchema(json);
    return json !== undefined;
  }

  #addJsonSchema(schema: unknown): void {
    if (!isTable(schema)) return;
    const options = [schema.anyOf, schema.oneOf, schema.allOf].filter(isList).flat();
    for (const option of options) this.#addJsonSchema(option);

    const types = [schema, ...options]
      .flatMap((each) => own(each, 'type') ?? [])
      .filter((type) => type !== 'null');
    this.kind = new Set(types).size === 1 ? JSON_KINDS.get(types[0]) : undefined;
    if (types.length > 0 || schema.enum !== undefined) this.knownBy = 'schema';
    const properties = Object.entries(schema.properties ?? {});
    for (const [key, property] of properties) this.at(key).#addJsonSchema(property);
    this.isClosed ||= properties.length > 0 && !schema.additionalProperties;
    const each = schema.items ?? (properties.length === 0 ? schema.additionalProperties : undefined);
    if (isTable(each)) (this.each ??= new Shape()).#addJsonSchema(each);
  }
}
