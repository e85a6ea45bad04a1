import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { isPlainObject } from '../describe.js';
import { isBlank, numericText, own, readBoolean, readList } from '../form.js';
import { readInstant } from '../mapping/dates.js';
import { childPath, FieldError, type FieldErrors } from '../messages.js';

/** The parts of a JSON Schema that tell what type a field wants. */
export interface Shape {
  type?: string | string[];
  anyOf?: Shape[];
  oneOf?: Shape[];
  properties?: Record<string, Shape>;
  required?: string[];
  items?: Shape;
  format?: string;
  enum?: unknown[];
  /** Our own mark: a type that JSON Schema lacks, or `raw` where the schema does its own converting. */
  'x-type'?: 'date' | 'bigint' | 'raw';
}

interface ZodNode {
  zodSchema: { _zod: { def: { type: string; in?: ZodNode['zodSchema'] } } };
  jsonSchema: Shape;
}

const ZOD_OPTIONS = {
  unrepresentable: 'any',
  override({ zodSchema: { _zod }, jsonSchema }: ZodNode) {
    if (_zod.def.type === 'date' || _zod.def.type === 'bigint') jsonSchema['x-type'] = _zod.def.type;
    if (_zod.def.in?._zod.def.type === 'transform') jsonSchema['x-type'] = 'raw';
  },
};

/** What a schema accepts, if its library can say so as a Standard JSON Schema. */
export function shapeOf(schema: StandardSchemaV1): Shape | undefined {
  const { jsonSchema, vendor } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  try {
    return jsonSchema?.input({
      target: 'draft-2020-12',
      libraryOptions: vendor === 'zod' ? ZOD_OPTIONS : undefined,
    });
  } catch {
    // The standard lets a library throw on a schema that it cannot describe. Such a schema converts for itself.
    return undefined;
  }
}

/** Converts what a browser sent to the types that a schema asks for. What does not convert is left for it to refuse. */
export class FormConverter {
  constructor(
    private readonly errors: FieldErrors,
    private readonly timeZone: string | undefined,
  ) {}

  fields(shape: Shape, data: Record<string, unknown>, path = ''): Record<string, unknown> {
    const entries = Object.entries(data).map(([name, value]) => {
      const wanted = own(shape.properties, name);
      const optional = !shape.required?.includes(name);
      return [name, wanted ? this.#value(wanted, value, optional, childPath(path, name)) : value] as const;
    });
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }

  #value(declared: Shape, value: unknown, optional: boolean, path: string): unknown {
    const options = alternatives(declared);
    const [shape, ...others] = options.filter(({ type }) => type !== 'null');
    if (!shape || others.length > 0 || declared['x-type'] === 'raw') return value;
    const type = shape['x-type'] ?? shape.type;
    if (type === undefined || type === 'raw') return value;

    if (value === '' || (isBlank(value) && type !== 'string')) {
      if (options.length > 1) return null;
      if (type === 'array') return [];
      if (type === 'boolean') return false;
      const freeText = type === 'string' && !shape.format && !shape.enum;
      return freeText || (type === 'string' && !optional) ? value : undefined;
    }
    if (value === null) return value;
    switch (type) {
      case 'object':
        return isPlainObject(value) ? this.fields(shape, value, path) : value;
      case 'array':
        return readList(value)
          .filter((item) => item !== '')
          .map((item, i) => this.#value(shape.items ?? {}, item, false, childPath(path, i)));
      case 'integer':
      case 'number':
        return typeof value === 'string' && numericText(value) ? Number(value) : value;
      case 'bigint':
        return /^[+-]?\d+$/.test(numericText(value) ?? '') &&
          (typeof value !== 'number' || Number.isSafeInteger(value))
          ? BigInt(value as string)
          : value;
      case 'boolean':
        return this.#strictly(path, value, () => readBoolean(value));
      case 'date':
        return this.#strictly(path, value, () => readInstant(value, this.timeZone));
      default:
        return value instanceof Date && shape.format === 'date-time' ? value.toJSON() : value;
    }
  }

  // A coercing schema would take 01/02/2024 for a date and "maybe" for true, so these are refused here.
  #strictly(path: string, value: unknown, read: () => unknown): unknown {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
      this.errors.add(path, error);
      return value;
    }
  }
}

function alternatives(shape: Shape): Shape[] {
  if (Array.isArray(shape.type)) return shape.type.map((type) => ({ ...shape, type }));
  return (shape.anyOf ?? shape.oneOf)?.flatMap(alternatives) ?? [shape];
}
