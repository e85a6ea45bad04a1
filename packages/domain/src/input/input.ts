import { primaryKeyOf } from '@purvey/orm/internals';
import { call, type Recipe } from '@purvey/service-manager';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isPlainObject } from '../describe.js';
import { InvalidInputError } from '../errors.js';
import { NOT_FIELDS, own, readFields } from '../form.js';
import { asEntity, storedValue } from '../mapping/keys.js';
import {
  childPath,
  FieldError,
  FieldErrors,
  type FieldMessages,
  type MessageTranslator,
} from '../messages.js';
import { LookupValidator } from './lookup-validators.js';
import { FormConverter, shapeOf, type Shape } from './schema-form.js';
import type { ValidationContext, Validator } from './validator.js';
import { keepWrittenDays } from './written-days.js';

/** A validator: its name in the `validators` manager, that name with options, or the validator itself. */
export type ValidatorSpec = string | { name: string; options?: object } | Validator;

/** What an input checks. */
export interface InputDefinition<T = Record<string, unknown>> {
  /** Any Standard Schema, for the shape of the whole input. */
  readonly schema?: StandardSchemaV1<unknown, T>;
  /** Validators by field path; `*` stands for each item of a list, as in `lines.*.product`. */
  readonly validators?: Readonly<Record<string, ValidatorSpec | readonly ValidatorSpec[]>>;
  /** Fields whose absence means false, because a browser does not send an unticked checkbox. */
  readonly checkboxes?: readonly string[];
  /** Whether text is converted to the types that the schema asks for. True by default. */
  readonly convert?: boolean;
  /** The IANA zone of dates and times that name none. UTC by default. */
  readonly timeZone?: string;
}

/** The clean value, or every field's errors. */
export type InputResult<T> =
  | { valid: true; value: T; messages: FieldMessages }
  | { valid: false; value?: undefined; messages: FieldMessages };

/** What the `inputs` manager hands to each input. */
export interface InputServices {
  validators: { get(name: string, options?: object): unknown };
  translator: MessageTranslator | undefined;
}

/** What the service that saves the data adds to an input. */
interface Surroundings {
  /** The fields that the server has decided. They stand in for the client's, and are left out of the value. */
  readonly values?: Readonly<Record<string, unknown>>;
  /** Applies if the input names no zone. */
  readonly timeZone?: string;
}

/** A form without the HTML. Make one with {@link input}, or extend this class and pass the definition to `super`. */
export class Input<T = Record<string, unknown>> {
  readonly #definition: InputDefinition<T>;
  readonly #shape: Shape | undefined;
  #services: InputServices | undefined;
  #validators: Map<string, Validator[]> | undefined;

  constructor(definition: InputDefinition<T>) {
    if (typeof definition !== 'object')
      throw new TypeError('Pass an input its definition: super({ schema, validators }).');
    const known = ['schema', 'validators', 'checkboxes', 'convert', 'timeZone'];
    const unknown = Object.keys(definition).find((key) => !known.includes(key));
    if (unknown) throw new TypeError(`An input has no option "${unknown}". It has: ${known.join(', ')}.`);
    if (definition.schema && !definition.schema['~standard']) {
      throw new TypeError('The "schema" of an input must be a Standard Schema, such as a zod object.');
    }
    this.#definition = definition;
    this.#shape = definition.schema && shapeOf(definition.schema);
  }

  /** @internal Builds the validators at once, so that a wrong name or option shows when the input is created. */
  connect(services: InputServices): this {
    this.#services ??= services;
    void this.validators;
    return this;
  }

  /** @internal */
  get hasSchema(): boolean {
    return this.#definition.schema !== undefined;
  }

  /** @internal */
  get jsonSchema(): object | undefined {
    return this.#shape;
  }

  /** @internal */
  get timeZone(): string | undefined {
    return this.#definition.timeZone;
  }

  /** @internal */
  get validators(): ReadonlyMap<string, readonly Validator[]> {
    return (this.#validators ??= new Map(
      Object.entries(this.#definition.validators ?? {}).map(([path, specs]) => [
        path,
        [specs].flat().map((spec) => this.#build(spec)),
      ]),
    ));
  }

  /**
   * Checks an object, URLSearchParams or FormData. With `context.entity` the data is a partial update: required
   * fields that it lacks are checked as the entity has them, and are left out of the value.
   */
  async validate(data: unknown, context: ValidationContext = {}): Promise<InputResult<T>> {
    const errors = new FieldErrors(this.#services?.translator);
    const value = await this.read(data, context, errors);
    const messages = errors.toMessages();
    return errors.size === 0 ? { valid: true, value: value as T, messages } : { valid: false, messages };
  }

  /** Gives the clean value, or throws an InvalidInputError. */
  async parse(data: unknown, context?: ValidationContext): Promise<T> {
    const result = await this.validate(data, context);
    if (!result.valid) throw new InvalidInputError(result.messages);
    return result.value;
  }

  /** @internal Gives the clean value or, once there are errors, the fields that have none. */
  async read(
    data: unknown,
    context: ValidationContext,
    errors: FieldErrors,
    { values = {}, timeZone }: Surroundings = {},
  ): Promise<unknown> {
    const sent = readFields(data);
    if (!sent) {
      errors.add('', new FieldError(NOT_FIELDS));
      return undefined;
    }
    for (const name of this.#definition.checkboxes ?? []) sent[name] ??= false;
    const zone = this.timeZone ?? timeZone;
    const clean = await this.#applySchema(
      without(sent, values),
      asEntity(context.entity),
      errors,
      values,
      zone,
    );
    const value = isPlainObject(clean) ? without(clean, values) : clean;
    if (this.hasSchema) keepWrittenDays(sent, value, zone);

    for (const [pattern, validators] of this.validators) {
      for (const [path, field, siblings] of matches(value, pattern.split('.'), '')) {
        if (field === undefined || field === null || errors.touches(path)) continue;
        // The record being edited is the owner of top-level fields only.
        const known = pattern.includes('.')
          ? { ...context, id: undefined, entity: undefined, data: siblings }
          : { ...context, data: siblings && { ...siblings, ...values } };
        for (const validator of validators) {
          // A blank field of a form names no row.
          if (field === '' && validator instanceof LookupValidator) continue;
          const { valid, messages } = await validator.validate(field, known);
          const texts = valid ? [] : Object.values(messages ?? {});
          for (const text of texts) errors.add(path, text);
          if (!valid && texts.length === 0) errors.add(path, new FieldError('This is not a valid value.'));
        }
      }
    }
    return value;
  }

  async #applySchema(
    sent: Record<string, unknown>,
    entity: object | undefined,
    errors: FieldErrors,
    values: Readonly<Record<string, unknown>>,
    timeZone: string | undefined,
  ) {
    const { schema, convert = true } = this.#definition;
    if (!schema) return sent;
    const converter = new FormConverter(errors, timeZone);
    const prepare = (fields: Record<string, unknown>) =>
      convert && this.#shape ? converter.fields(this.#shape, fields) : fields;

    let data = prepare(sent);
    let result = await schema['~standard'].validate(data);
    const borrowed: Record<string, unknown> = {};
    if (result.issues) {
      for (const [name] of result.issues.map(stepsOf)) {
        if (name === undefined || Object.hasOwn(sent, name)) continue;
        if (Object.hasOwn(values, name)) borrowed[name] = asFormValue(values[name]);
        else if (entity) borrowed[name] = await storedValue(entity, name);
      }
      if (Object.keys(borrowed).length > 0) {
        data = { ...prepare(borrowed), ...data };
        result = await schema['~standard'].validate(data);
      }
    }

    const refused = new Set(Object.keys(errors.toMessages()));
    for (const issue of result.issues ?? []) {
      const path = stepsOf(issue).join('.');
      if (!refused.has(path)) errors.add(path, issue.message);
    }
    const value = result.issues ? await soundFields(schema, data, errors) : result.value;
    if (!entity || !isPlainObject(value)) return value;
    // Neither a borrowed value nor a schema's default may overwrite what the record has.
    const declared = this.#shape?.properties ?? fieldSchemas(schema) ?? borrowed;
    return Object.fromEntries(
      Object.entries(value).filter(([name]) => Object.hasOwn(sent, name) || !Object.hasOwn(declared, name)),
    );
  }

  #build(spec: ValidatorSpec): Validator {
    if (typeof spec !== 'string' && 'validate' in spec) return spec;
    const { name, options } = typeof spec === 'string' ? { name: spec, options: undefined } : spec;
    if (!this.#services) {
      throw new TypeError(
        `This input names the validator "${name}", so it must come from the "inputs" manager.`,
      );
    }
    return this.#services.validators.get(name, options) as Validator;
  }
}

/** A factory for `inputs.factories`. */
export function input<T = Record<string, unknown>>(definition: InputDefinition<T>): Recipe<Input<T>> {
  return call(() => new Input(definition), []);
}

function without(fields: Record<string, unknown>, others: object): Record<string, unknown> {
  const names = Object.keys(others);
  return names.length === 0
    ? fields
    : Object.fromEntries(Object.entries(fields).filter(([name]) => !names.includes(name)));
}

/** A schema knows a related entity by its id. */
function asFormValue(value: unknown): unknown {
  const entity = asEntity(value);
  return entity ? primaryKeyOf(entity) : Array.isArray(value) ? value.map(asFormValue) : value;
}

function stepsOf(issue: StandardSchemaV1.Issue): string[] {
  // Not `map`: some libraries subclass Array for their paths.
  return Array.from(issue.path ?? [], (step) => String(typeof step === 'object' ? step.key : step));
}

/** The schemas of an object's fields, where zod and valibot keep them. */
function fieldSchemas(schema: object): Record<string, StandardSchemaV1> | undefined {
  const { shape, entries, in: piped } = schema as Record<string, unknown>;
  const fields = shape ?? entries ?? (piped as { shape?: unknown } | undefined)?.shape;
  return isPlainObject(fields) ? (fields as Record<string, StandardSchemaV1>) : undefined;
}

/** A schema that fails gives no value, yet the fields that it did not object to still have validators to face. */
async function soundFields(schema: StandardSchemaV1, data: Record<string, unknown>, errors: FieldErrors) {
  const schemas = fieldSchemas(schema);
  const sound: [string, unknown][] = [];
  for (const [name, value] of Object.entries(data)) {
    const field = own(schemas, name)?.['~standard'];
    if (errors.covers(name) || (schemas && !field)) continue;
    const result = await field?.validate(value);
    sound.push([name, result && !result.issues ? result.value : value]);
  }
  return Object.fromEntries(sound);
}

/** Yields the path, the value and the neighbouring fields of everything that a pattern names. */
function* matches(
  parent: unknown,
  [step, ...rest]: string[],
  path: string,
): Generator<[string, unknown, Record<string, unknown> | undefined]> {
  if (typeof parent !== 'object' || parent === null || step === undefined) return;
  const fields = parent as Record<string, unknown>;
  for (const name of step === '*' ? Object.keys(fields) : [step]) {
    if (rest.length > 0) yield* matches(own(fields, name), rest, childPath(path, name));
    else yield [childPath(path, name), own(fields, name), Array.isArray(parent) ? undefined : fields];
  }
}
