import { DriverException, type EntityManager, helper } from '@mikro-orm/core';
import { InvalidInputError } from '../errors.js';
import { Change } from './change.js';
import { type HydrateOptions, draftFor, readDraft } from './hydrator.js';
import { Input, type InputDefinition, type InputServices } from './input.js';
import { type EntityType, type Row, readKey, shortKey } from './keys.js';
import { FieldErrors } from './messages.js';
import { explainFailure } from './violations.js';

/** How an entity service takes data in. */
export interface WriteRules extends HydrateOptions {
  /** The name of an input, an input, or its definition. */
  readonly input?: string | Input<unknown> | InputDefinition<unknown>;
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

  async #write<T extends object>(
    target: EntityType<T> | T,
    data: unknown,
    rules: WriteRules,
    save: (entity: T) => unknown,
  ): Promise<T> {
    const em = rules.entityManager ?? this.em;
    const errors = new FieldErrors(this.services.translator);
    const draft = draftFor(em, target);
    const input = this.#input(rules.input);
    const key = draft.target && readKey(draft.meta, draft.target);
    const context = { entity: draft.target, id: key && shortKey(key) };
    const clean = input ? await input.read(data, context, errors) : data;
    await readDraft(em, draft, clean, rules, errors, !input?.hasSchema);

    const change = new Change(em, errors);
    const entity = change.apply(draft);
    const stored = helper(entity).__originalEntityData;
    try {
      await save(entity as T);
      return entity as T;
    } catch (error) {
      const explained = this.#explain(error, change.entities, input);
      // After a listener fails on a row that is already written, the old values would be a new change.
      const written =
        helper(entity).__originalEntityData !== stored && !explained && !(error instanceof DriverException);
      if (!written) change.undo();
      throw explained ?? error;
    }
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
