import {
  FlushMode,
  ReferenceKind,
  type EntityManager,
  type EntityMetadata,
  type EntityProperty,
} from '@mikro-orm/core';
import { isPlainObject } from '../describe.js';
import { own } from '../form.js';
import { asEntity, readComparable, readKey, type Key } from '../mapping/keys.js';
import { isToOne, metadataOf, type EntityType, type Row } from '../mapping/properties.js';
import {
  BaseValidator,
  type ValidationContext,
  type ValidationResult,
  type ValidatorOptions,
} from './validator.js';

/** The options of `ObjectExists`, `NoObjectExists` and `UniqueObject`. */
export interface LookupOptions<Code extends string = string> extends ValidatorOptions<Code | 'invalidValue'> {
  /** The entity to look in. Give this or `repository`. */
  entity?: EntityType;
  repository?: { getEntityManager(): EntityManager; getEntityName(): string };
  /** The properties that one row must match together. */
  fields: string | readonly string[];
  /** MikroORM's filters apply unless this turns them off. */
  filters?: boolean | Record<string, boolean | Record<string, unknown>>;
}

export const TAKEN = '"%value%" is already in use.';

/** The part that the three database validators share: reading the value, and one query. */
export abstract class LookupValidator<Code extends string = string> extends BaseValidator<
  Code | 'invalidValue'
> {
  /** The properties that are checked. */
  readonly fields: readonly string[];
  /** @internal */
  readonly meta: EntityMetadata;
  readonly #em: EntityManager;
  readonly #filters: LookupOptions['filters'];

  protected constructor(
    private readonly code: Code,
    template: string,
    options: LookupOptions<Code> | undefined,
    em: EntityManager | undefined,
  ) {
    const templates = { [code]: template, invalidValue: 'This is not a valid value.' };
    super(templates as Record<Code | 'invalidValue', string>, options);
    const mistake = (text: string) => new TypeError(`${new.target.name} ${text}`);
    const type = options?.repository?.getEntityName() ?? options?.entity;
    const manager = options?.repository?.getEntityManager() ?? em;
    if (!options || !type || !manager) throw mistake('needs the option "entity" or "repository".');
    this.#em = manager;
    this.#filters = options.filters;
    this.meta = metadataOf(manager, type);

    this.fields = [options.fields ?? []].flat();
    if (this.fields.length === 0) throw mistake('needs the option "fields": one or more property names.');
    for (const field of this.fields) {
      const prop: EntityProperty | undefined =
        typeof field === 'string' ? own(this.meta.properties, field) : undefined;
      if (prop?.kind !== ReferenceKind.SCALAR && !(prop && isToOne(prop))) {
        throw mistake(
          `cannot check "${String(field)}": ${this.meta.className} has no such column or to-one relation.`,
        );
      }
    }
  }

  /** Whether a value passes, given that some other row does or does not match it. */
  protected abstract accepts(found: boolean): boolean;

  /** The key of a row that does not count as a match. */
  protected ignored(_context: object): Key | undefined {
    return undefined;
  }

  /**
   * @param value For one field, its value. Otherwise a list in the order of `fields`, or a map by field name.
   * @param context A {@link ValidationContext}, or the entity being edited.
   */
  async validate(value: unknown, context: ValidationContext | object = {}): Promise<ValidationResult> {
    const values = this.#valuesOf(value, asEntity(context) ? {} : ((context ?? {}) as ValidationContext));
    if (!values) return this.fail('invalidValue', { value: {} });
    const found = await this.#exists(values, this.ignored(context ?? {}));
    return this.accepts(found) ? this.pass() : this.refuse(values);
  }

  /** @internal The verdict on these values when the lookup goes against them. */
  refuse(values: readonly unknown[]): ValidationResult {
    return this.fail(this.code, { value: shownValues(this.meta, this.fields, values), fields: this.fields });
  }

  #valuesOf(value: unknown, { data, entity }: ValidationContext): unknown[] | undefined {
    const { fields } = this;
    if (value === null || value === undefined) return undefined;
    const props = fields.map((field) => this.meta.properties[field]!);
    const wholeValue =
      props.length === 1 && isToOne(props[0]!) && !(isPlainObject(value) && fields[0]! in value);
    let values: unknown[];
    if (isPlainObject(data) && fields.length > 1 && !Array.isArray(value)) {
      // In an input the value is one of the fields; a partial update leaves the others to the record.
      values = fields.map((field) =>
        Object.hasOwn(data, field) ? data[field] : ((entity as Row)?.[field] ?? null),
      );
    } else if (Array.isArray(value)) values = value;
    else if (isPlainObject(value) && !wholeValue) values = fields.map((field) => own(value, field));
    else values = [value];

    const fits = (item: unknown, i: number) =>
      item !== undefined &&
      (!(isPlainObject(item) || Array.isArray(item)) || readComparable(props[i]!, item) !== undefined);
    return values.length === fields.length && values.every(fits) ? values : undefined;
  }

  async #exists(values: unknown[], ignored: Key | undefined): Promise<boolean> {
    const conditions: Row[] = [];
    for (const [i, field] of this.fields.entries()) {
      const comparable = values[i] === null ? null : readComparable(this.meta.properties[field]!, values[i]);
      if (comparable === undefined) return false;
      conditions.push({ [field]: comparable });
    }
    if (ignored) conditions.push({ $not: ignored });
    const options = { filters: this.#filters, flushMode: FlushMode.COMMIT };
    return (await this.#em.count(this.meta.class, { $and: conditions }, options)) > 0;
  }
}

/** Values as a message shows them: a related entity by its id. */
export function shownValues(
  meta: EntityMetadata,
  fields: readonly string[],
  values: readonly unknown[],
): unknown[] {
  return values.map((value, i) =>
    asEntity(value) ? readComparable(meta.properties[fields[i]!]!, value) : value,
  );
}

/** Passes when a row matches. Fails with `noObjectFound`. */
export class ObjectExists extends LookupValidator<'noObjectFound'> {
  constructor(options: LookupOptions<'noObjectFound'>, em?: EntityManager) {
    super('noObjectFound', 'Nothing matches "%value%".', options, em);
  }

  protected accepts(found: boolean): boolean {
    return found;
  }
}

/** Passes when no row matches. Fails with `objectFound`. */
export class NoObjectExists extends LookupValidator<'objectFound'> {
  constructor(options: LookupOptions<'objectFound'>, em?: EntityManager) {
    super('objectFound', TAKEN, options, em);
  }

  protected accepts(found: boolean): boolean {
    return !found;
  }
}

/** Passes when no row matches but the one being edited, which the context names. Fails with `objectNotUnique`. */
export class UniqueObject extends LookupValidator<'objectNotUnique'> {
  constructor(options: LookupOptions<'objectNotUnique'>, em?: EntityManager) {
    super('objectNotUnique', TAKEN, options, em);
  }

  protected accepts(found: boolean): boolean {
    return !found;
  }

  protected override ignored(context: object): Key | undefined {
    if (asEntity(context)) return readKey(this.meta, context);
    const { entity, id } = context as ValidationContext;
    return readKey(this.meta, entity ?? id ?? context) ?? readKey(this.meta, context);
  }
}
