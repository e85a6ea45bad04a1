import {
  type EntityMetadata,
  type EntityProperty,
  ForeignKeyConstraintViolationException,
  NotNullConstraintViolationException,
  UniqueConstraintViolationException,
  ValidationError,
  helper,
} from '@mikro-orm/core';
import type { Input } from './input.js';
import { type Row, isToOne } from './keys.js';
import { LookupValidator, ObjectExists, TAKEN, shownValues } from './lookup-validators.js';
import { FieldError, type FieldErrors, REQUIRED, childPath } from './messages.js';
import { declaredProps, isRequired } from './writable.js';

/** What PostgreSQL adds to an integrity error. */
interface Violation {
  table?: string;
  column?: string;
  constraint?: string;
  detail?: string;
}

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
  const violation = error as Violation;
  const candidates = [...entities].map(([entity, path]) => ({
    entity,
    path,
    meta: helper(entity).__meta as EntityMetadata,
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
  if ((!unique && !(error instanceof ForeignKeyConstraintViolationException)) || inTable.length === 0) return;
  const props = violatedProps(inTable[0]!.meta, violation);
  // Of several rows in one table, the culprit is the last whose text the database quotes.
  const quoted = ({ entity }: { entity: Row }) =>
    props.every(({ name }) => typeof entity[name] !== 'string' || violation.detail?.includes(entity[name]));
  const { entity, path, meta } = inTable.findLast(quoted) ?? inTable[0]!;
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

/** A column of an embeddable is mapped as `start_code`, but input knows it as `start.code`. */
function stepsTo(meta: EntityMetadata, { name, embedded }: EntityProperty): string[] {
  return embedded ? [...stepsTo(meta, meta.properties[embedded[0]]!), embedded[1]] : [name];
}

/** The properties behind a constraint. Its detail reads `Key (a, lower(b))=(…)`, in the server's language. */
function violatedProps(meta: EntityMetadata, { detail, constraint }: Violation): EntityProperty[] {
  const stored = meta.props.filter(
    (prop) => prop.fieldNames?.length && !prop.mappedBy && !prop.embeddedProps && !prop.pivotTable,
  );
  const listed = /\((.*?)\)=\(/s.exec(detail ?? '')?.[1];
  if (listed !== undefined) {
    const words = listed.replace(/::[\w ]+|\w+\(/g, ' ').match(/[\p{L}\p{N}_$]+/gu) ?? ([] as string[]);
    return stored.filter((prop) => prop.fieldNames.every((column) => words.includes(column)));
  }
  // Row-level security withholds the detail.
  const declared = [meta.uniques.find(({ name }) => name === constraint)?.properties ?? []].flat();
  return stored.filter(
    (prop) =>
      declared.includes(prop.name) ||
      prop.unique === constraint ||
      constraint === `${meta.tableName}_${prop.fieldNames.join('_')}_unique`,
  );
}
