import { DriverException, ValidationError, type EntityManager, type EntityMetadata } from '@mikro-orm/core';
import { storedDataOf } from '@purvey/orm/internals';
import { asDomainError, isDatabaseError, isUnstorable, setExplanation } from '../database-errors.js';
import { isPlainObject, kindOf } from '../describe.js';
import { ConflictError, InvalidInputError, ReadOnlyError } from '../errors.js';
import { readFields } from '../form.js';
import { readKey, shortKey } from '../mapping/keys.js';
import type { EntityType, Row } from '../mapping/properties.js';
import { FieldError, FieldErrors } from '../messages.js';
import { Change } from './change.js';
import { explainConstraint } from './constraints.js';
import type { Draft } from './draft.js';
import type { HydrateOptions } from './hydrate-options.js';
import { draftFor, readDraft } from './hydrator.js';
import { Input, type InputDefinition, type InputServices } from './input.js';
import { checkVersion } from './version.js';
import { explainFailure } from './violations.js';
import { writableFields } from './writable.js';

/** How an entity service takes data in. */
export interface WriteRules extends HydrateOptions {
  /** The name of an input, an input, or its definition. */
  readonly input?: string | Input<unknown> | InputDefinition<unknown>;
  /** What the server decides. Each replaces that field of the data, and is bound by neither `writable` nor the input. */
  readonly values?: Readonly<Record<string, unknown>>;
}

/** Takes data all the way to a saved entity: input, hydrator, then the caller's own way of saving. */
export class InputWriter {
  readonly #defined = new WeakMap<object, Input<unknown>>();

  constructor(
    private readonly em: EntityManager,
    private readonly inputs: { get(name: string): unknown },
    private readonly services: InputServices,
  ) {}

  /** Makes a new entity from data and saves it. */
  create<T extends object>(
    type: EntityType<T>,
    data: unknown,
    rules: WriteRules | undefined,
    save: (entity: T) => unknown,
  ): Promise<T> {
    return this.#write(type, data, rules ?? {}, save);
  }

  /** Changes the fields that the data has and saves the entity. If that is refused, the entity is as it was. */
  update<T extends object>(
    entity: T,
    data: unknown,
    rules: WriteRules | undefined,
    save: (entity: T) => unknown,
  ): Promise<T> {
    return this.#write(entity, data, rules ?? {}, save);
  }

  /** @internal Throws what a write would, if the rules are wrong. */
  describe(meta: EntityMetadata, rules: WriteRules): { hasSchema: boolean; jsonSchema: object | undefined } {
    writableFields(meta, rules.writable);
    const input = this.#input(rules.input);
    return { hasSchema: input?.hasSchema ?? false, jsonSchema: input?.jsonSchema };
  }

  /** @internal Has `asDomainError` name the fields that a failed flush of `entities` was about. */
  async noteFields(em: EntityManager, error: unknown, entities: ReadonlyMap<Row, string>): Promise<void> {
    if (error instanceof ValidationError) {
      const explained = this.#explain(error, entities, undefined);
      if (explained) setExplanation(error, explained);
    }
    await explainConstraint(em as never, error, entities, new FieldErrors(this.services.translator));
  }

  async #write<T extends object>(
    target: EntityType<T> | T,
    data: unknown,
    rules: WriteRules,
    save: (entity: T) => unknown,
  ): Promise<T> {
    const em = rules.entityManager ?? this.em;
    const errors = new FieldErrors(this.services.translator);
    const draft = draftFor(em, target);
    if (draft.meta.readonly) throw new ReadOnlyError(draft.meta.className);
    const input = this.#input(rules.input);
    await this.#read(em, draft, data, rules, input, errors);

    const change = new Change(em, errors);
    const entity = change.apply(draft);
    const stored = storedDataOf(entity);
    try {
      await save(entity as T);
      return entity as T;
    } catch (error) {
      const explained = this.#explain(error, change.entities, input);
      if (!explained) await this.noteFields(em, error, change.entities);
      if (isUnstorable(error)) {
        errors.add('', new FieldError('A value cannot be stored.'));
        setExplanation(error, new InvalidInputError(errors.toMessages()));
      }
      // After a listener fails on a row that is already written, the old values would be a new change.
      const refused = explained || error instanceof DriverException || isRefusal(error);
      if (refused || storedDataOf(entity) === stored) change.undo();
      throw explained ?? error;
    }
  }

  async #read(
    em: EntityManager,
    draft: Draft,
    data: unknown,
    rules: WriteRules,
    input: Input<unknown> | undefined,
    errors: FieldErrors,
  ): Promise<void> {
    const { meta, target: entity } = draft;
    const { values = {}, timeZone = input?.timeZone } = rules;
    if (!isPlainObject(values))
      throw new TypeError(`"values" maps properties to values, but is ${kindOf(values)}.`);
    const fields = entity && meta.versionProperty ? readFields(data) : undefined;
    if (fields) {
      await checkVersion(entity!, fields, '', errors);
      // It is no field to write, so a strict schema need not know of it.
      delete fields[meta.versionProperty];
    }
    const key = entity && readKey(meta, entity);
    const context = { entity, id: key && shortKey(key) };
    const clean = input ? await input.read(fields ?? data, context, errors, { values, timeZone }) : data;
    await readDraft(em, draft, clean, { ...rules, timeZone }, errors, {
      values,
      hasSchema: input?.hasSchema ?? false,
    });
  }

  #explain(error: unknown, entities: ReadonlyMap<Row, string>, input: Input<unknown> | undefined) {
    const errors = new FieldErrors(this.services.translator);
    explainFailure(error, entities, input, errors);
    return errors.size > 0 ? new InvalidInputError(errors.toMessages()) : undefined;
  }

  #input(given: WriteRules['input']): Input<unknown> | undefined {
    if (given === undefined) return undefined;
    if (typeof given === 'string') return this.#input(this.inputs.get(given) as Input<unknown>);
    if (given instanceof Input) return given.connect(this.services);
    if (!this.#defined.has(given)) this.#defined.set(given, new Input(given).connect(this.services));
    return this.#defined.get(given);
  }
}

/** Whether the flush itself failed, on a conflict or a constraint. */
function isRefusal(error: unknown): boolean {
  return isDatabaseError(error) || asDomainError(error) instanceof ConflictError;
}
