import type { Loaded } from '../project.js';
import {
  builtInSections,
  definitions,
  type JsonSchema,
  listOf,
  managerSchema,
  ref,
  tableOf,
} from './built-in-schemas.js';
import type { Schema, Section } from './sections.js';
import { isPlainObject, type Shape } from './shapes.js';
import { byText } from './syntax.js';
import type { Wiring } from './wiring.js';

/**
 * A JSON Schema for one config file. A file is only one layer, so nothing is required, and a marker such as `$env`
 * may stand for any value. Other files may add keys and services, so those are offered but not insisted on.
 */
export function configSchema(
  { app }: Loaded,
  wiring: Wiring,
  sections: Section[],
  names: string[],
): JsonSchema {
  const kindsOf = (key: string): string[] =>
    app.modules.flatMap(({ definitionKinds }) => Object.keys(definitionKinds?.[key] ?? {}));
  const manager = (key: string): JsonSchema =>
    kindsOf(key).length > 0 ? managerSchema(kindsOf(key)) : ref('manager');
  const managerKeys = [
    'serviceManager',
    ...wiring.pluginManagers.flatMap(({ configKey }) => configKey ?? []),
  ];
  const builtIn = builtInSections(wiring);

  const properties: [string, JsonSchema][] = [
    ['listeners', listOf(ref('listener'))],
    ['modules', listOf(ref('specifier'))],
    ...managerKeys.map((key): [string, JsonSchema] => [key, { anyOf: [manager(key), listOf(manager(key))] }]),
    ...sections.map((section): [string, JsonSchema] => [
      section.key,
      fromSchemas(section) ?? (section.builtIn ? (builtIn[section.key] ?? {}) : fromShape(section.shape)),
    ]),
  ];
  const settings = sections
    .filter(({ builtIn }) => !builtIn)
    .flatMap(({ key, shape }) => pathsIn(key, shape));
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    $comment: 'Written by "purvey types". Do not edit it: run that again.',
    ...asLayer({
      ...tableOf(true),
      properties: Object.fromEntries(properties.sort(([a], [b]) => byText(a, b))),
    }),
    definitions: {
      ...mapValues(definitions(names, settings), asLayer),
      marker: MARKER,
    },
  };
}

/** `null` is what YAML makes of a key whose lines are all commented out, and `purvey check` is the judge of that. */
const MARKER: JsonSchema = {
  type: ['object', 'null'],
  properties: {
    $env: { type: 'string', description: 'The name of an environment variable.' },
    type: { enum: ['string', 'number', 'integer', 'boolean', 'list', 'json'] },
    default: {},
    optional: { type: 'boolean' },
    $replace: { description: 'The value, which is not merged with earlier layers.' },
    $remove: { const: true },
  },
  additionalProperties: false,
  anyOf: ['$env', '$replace', '$remove'].map((key) => ({ required: [key] })),
};

/** What survives of a schema. The rest holds values, or judges the merged whole, as `required` and `minItems` do. */
const KEPT = ['$ref', 'type', 'enum', 'const', 'examples', 'description', 'pattern', 'minimum', 'maximum'];

function asLayer(schema: unknown): JsonSchema {
  if (!isPlainObject(schema)) return {};
  const { properties, additionalProperties, items, prefixItems, allOf, anyOf = schema.oneOf } = schema;
  const layer: JsonSchema = Object.fromEntries(Object.entries(schema).filter(([key]) => KEPT.includes(key)));
  if (isPlainObject(properties)) layer.properties = mapValues(properties, orMarker);
  if (additionalProperties === false && schema.patternProperties === undefined)
    layer.additionalProperties = false;
  else if (isPlainObject(additionalProperties)) layer.additionalProperties = orMarker(additionalProperties);
  if (isPlainObject(items) && prefixItems === undefined) layer.items = orMarker(items);
  if (Array.isArray(anyOf)) layer.anyOf = anyOf.map(asLayer);
  if (Array.isArray(allOf)) layer.allOf = allOf.map(asLayer);
  return layer;
}

function orMarker(schema: unknown): JsonSchema {
  const { description, ...layer } = asLayer(schema);
  const described = description === undefined ? {} : { description };
  return Object.keys(layer).length === 0 ? described : { ...described, anyOf: [layer, ref('marker')] };
}

/** The input of a section's one schema, if its library can write JSON Schema. */
function fromSchemas({ schemas }: Section): JsonSchema | undefined {
  if (schemas.length === 0) return undefined;
  const converted = schemas.map(jsonSchemaOf);
  if (converted.length === 1) return converted[0];
  // Each schema sees the whole section, so none may refuse the keys of another.
  return { allOf: converted.map((schema) => ({ ...schema, additionalProperties: undefined })) };
}

function jsonSchemaOf(schema: Schema): JsonSchema {
  const { jsonSchema } = schema['~standard'] as { jsonSchema?: { input(options: object): JsonSchema } };
  try {
    const converted =
      jsonSchema?.input({ target: 'draft-07', libraryOptions: { unrepresentable: 'any' } }) ?? {};
    // Its references would point at the wrong root here, and its examples may be real values.
    const text = JSON.stringify(converted, (key, value: unknown) =>
      (key === '$ref' && typeof value === 'string') || (key === 'examples' && Array.isArray(value))
        ? undefined
        : value,
    );
    return JSON.parse(text) as JsonSchema;
  } catch {
    // Not every schema can be said in JSON Schema, and then the section is simply not checked.
    return {};
  }
}

/** With no schema there is no telling which other values would do, so only the keys are offered. */
function fromShape(shape: Shape | undefined): JsonSchema {
  if (shape?.type !== 'object') return { description: `Here: ${shape?.type ?? 'not set'}.` };
  return { properties: Object.fromEntries(shape.properties.map(([key, each]) => [key, fromShape(each)])) };
}

function pathsIn(path: string, shape: Shape | undefined): string[] {
  const below = shape?.type === 'object' ? shape.properties : [];
  return [path, ...below.flatMap(([key, each]) => pathsIn(`${path}.${key}`, each))];
}

function mapValues<T>(table: Record<string, T>, map: (value: T) => JsonSchema): Record<string, JsonSchema> {
  return Object.fromEntries(Object.entries(table).map(([key, value]) => [key, map(value)]));
}
