import type { Module } from '@purvey/application';
import type { Loaded } from '../project.js';
import type { Exports } from './exports.js';
import { isPurveys } from './libraries.js';
import { type Shape, shapeOf, typeText } from './shapes.js';
import { byText } from './syntax.js';
import type { Wiring } from './wiring.js';

export type Schema = NonNullable<Module['configSchema']>[string];

/** A top-level key of the config that holds settings. */
export interface Section {
  key: string;
  schemas: Schema[];
  /** Of the merged value, if there is one. */
  shape: Shape | undefined;
  /** Whether one of Purvey's modules reads it, and so declares its type. */
  builtIn: boolean;
}

/** The top-level keys, apart from those that hold wiring. */
export function sectionsOf({ app, purvey }: Loaded, { pluginManagers }: Wiring): Section[] {
  const managerKeys = pluginManagers.flatMap(({ configKey }) => configKey ?? []);
  const builtIn = app.modules
    .filter(({ name }) => isPurveys({ source: `module ${name}` }))
    .flatMap(({ name, configKeys = [], configSchema = {} }) => [
      name,
      ...configKeys,
      ...Object.keys(configSchema),
    ]);
  const declared = app.modules.flatMap(({ configKeys = [], configSchema = {} }) => [
    ...configKeys,
    ...Object.keys(configSchema),
  ]);
  const keys = new Set([...Object.keys(app.config), ...declared]);
  for (const key of ['serviceManager', 'listeners', 'modules', ...managerKeys]) keys.delete(key);
  return [...keys].sort(byText).map((key) => ({
    key,
    schemas: app.modules.flatMap(({ configSchema }) => configSchema?.[key] ?? []),
    shape: app.config[key] === undefined ? undefined : shapeOf(app.config[key], key, purvey),
    builtIn: builtIn.includes(key),
  }));
}

/** The output of a section's schemas if they are exported, or else the shape of its value. */
export function sectionType({ schemas, shape }: Section, exports: Exports): string | undefined {
  if (schemas.length === 0 || !schemas.every((schema) => exports.has(schema)))
    return shape && typeText(shape);
  return schemas.map((schema) => `Output<${exports.typeOf(schema)}>`).join(' & ');
}
