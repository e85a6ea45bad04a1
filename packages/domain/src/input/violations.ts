import {
  ForeignKeyConstraintViolationException,
  NotNullConstraintViolationException,
  UniqueConstraintViolationException,
  ValidationError,
  type EntityMetadata,
  type EntityProperty,
} from '@mikro-orm/core';
import { metadataOfEntity } from '@purvey/orm/internals';
import type { DatabaseError } from '../database-errors.js';
import { isToOne, stepsTo, type Row } from '../mapping/properties.js';
import { childPath, FieldError, REQUIRED, type FieldErrors } from '../messages.js';
import { culprit, violatedProps } from './constraints.js';
import type { Input } from './input.js';
import { LookupValidator, ObjectExists, shownValues, TAKEN } from './lookup-validators.js';
import { declaredProps, isRequired } from './writable.js';

/**
 * Records the field errors that a failed flush amounts to, if it was about one of `entities` (each with the path
 * of its fields). Other failures add nothing.
 */
export function explainFailure(
  error: unknown,
  entities: ReadonlyMap<Row, string>,
  input: Input<unknown> | undefined,
  errors: FieldErrors,
): void {
  const violation = error as DatabaseError;
  const candidates = [...entities].map(([entity, path]) => ({
    entity,
    path,
    meta: metadataOfEntity(entity),
  }));
  const inTable = candidates.filter(({ meta }) =>
    [meta.tableName, meta.root.tableName].includes(violation?.table ?? ''),
  );

  const lacking =
    error instanceof ValidationError
      ? candidates.filter(
          ({ entity }) => entity === error.getEntity() && / is required, /.test(error.message),
        )
      : error instanceof NotNullConstraintViolationException
        ? inTable
        : [];
  for (const { entity, path, meta } of lacking) {
    for (const prop of declaredProps(meta)) {
      if (isRequired(meta, prop) && (entity[prop.name] ?? null) === null) {
        errors.add(childPath(path, prop.name), new FieldError(REQUIRED));
      }
    }
  }

  const unique = error instanceof UniqueConstraintViolationException;
  const unlinked =
    error instanceof ForeignKeyConstraintViolationException &&
    !violation.message.includes('update or delete on table');
  if ((!unique && !unlinked) || inTable.length === 0) return;
  const props = violatedProps(inTable[0]!.meta, violation);
  const { entity, path, meta } = culprit(
    inTable.map((candidate) => ({ ...candidate, props })),
    violation,
  )!;
  if (unique) explainDuplicate(entity, path, meta, props, input, errors);
  else {
    for (const { name } of props.filter(isToOne)) {
      errors.add(childPath(path, name), new FieldError('There is no such record.'));
    }
  }
}

function explainDuplicate(
  entity: Row,
  path: string,
  meta: EntityMetadata,
  props: EntityProperty[],
  input: Input<unknown> | undefined,
  errors: FieldErrors,
): void {
  const names = props.map(({ name }) => name as string);
  const valuesOf = (fields: readonly string[]) => fields.map((name) => entity[name]);
  for (const [pattern, validators] of input?.validators ?? []) {
    for (const validator of validators) {
      if (!(validator instanceof LookupValidator) || validator instanceof ObjectExists) continue;
      const { fields } = validator;
      if (validator.meta.root !== meta.root || !fields.every((field) => names.includes(field))) continue;
      for (const text of Object.values(validator.refuse(valuesOf(fields)).messages)) {
        errors.add(childPath(path, pattern.split('.').at(-1)!), text);
      }
    }
  }
  if (errors.size > 0) return;
  if (props.length === 0) errors.add(path, new FieldError('A record like this one already exists.'));
  for (const prop of props) {
    const steps = stepsTo(meta, prop);
    const own = steps.reduce<unknown>((owner, step) => (owner as Row | undefined)?.[step], entity);
    const value = prop.embedded ? own : shownValues(meta, names, valuesOf(names));
    // A hidden column may be a token or a hash that the server made.
    const error = props.some(({ hidden }) => hidden)
      ? new FieldError('This is already in use.')
      : new FieldError(TAKEN, { value });
    errors.add(childPath(path, steps.join('.')), error);
  }
}
