import type { Assembly } from '../config/assemble.js';
import type { Layer } from '../config/layer.js';
import { own } from '../config/values.js';
import type { ConfigDirectory } from '../files/directory.js';
import type { ConfigWarning, ModuleContext } from '../types.js';
import { unclearEnvironment } from './environment.js';
import { doubtfulVariables, localOverrides, unreadFiles } from './files.js';
import { unreadKeys } from './keys.js';
import { idleRemovals } from './removals.js';
import { Shape } from './shape.js';
import { misreadValues } from './values.js';

/** The layers as they were written, with their variables unread. */
export interface Written {
  readonly ofModules: readonly Layer[];
  /** The files, then the `config` option. */
  readonly upper: readonly Layer[];
  readonly directory: ConfigDirectory | undefined;
}

/** Everything in the config that loads, but likely not as it was meant. */
export function findWarnings(
  { ofModules, upper, directory }: Written,
  assembly: Assembly,
  context: ModuleContext,
): ConfigWarning[] {
  const { environment, env } = context;
  const { config } = assembly;
  const shape = declaredShape(assembly, context);
  const inModules = ofModules.flatMap((layer) => unreadKeys(layer, shape, true));
  for (const { data } of ofModules) shape.addValue(data);

  const inLayers = upper.flatMap((layer, index) => [
    ...unreadKeys(layer, shape, false),
    ...misreadValues(layer, { shape, lower: [...ofModules, ...upper.slice(0, index)], config, env }),
  ]);
  const inFiles = directory
    ? [
        ...unreadFiles(directory, context, shape),
        ...localOverrides(upper, environment),
        ...doubtfulVariables(directory, context),
      ]
    : [];
  return [...unclearEnvironment(context), ...inFiles, ...inModules, ...inLayers, ...idleRemovals(assembly)];
}

/** The keys that the application, its managers, its modules and its recipes say that they read. */
function declaredShape({ config, managerKeys, settings }: Assembly, { modules }: ModuleContext): Shape {
  const shape = new Shape();
  for (const path of settings) {
    path.split('.').reduce((holder, key) => holder.at(key), shape);
  }
  for (const module of modules) {
    for (const [key, schema] of Object.entries(module.configSchema ?? {})) {
      // A schema that cannot describe itself shows what it reads by what it lets through.
      if (!shape.at(key).addSchema(schema)) shape.at(key).addValue(own(config, key));
    }
    for (const key of module.configKeys ?? [])
      Object.assign(shape.at(key), { knownBy: 'module', kind: 'table' });
  }
  for (const key of ['listeners', 'modules'])
    Object.assign(shape.at(key), { knownBy: 'module', kind: 'list' });
  for (const key of managerKeys) shape.at(key).knownBy = 'manager';
  for (const [key, kinds] of modules.flatMap((module) => Object.entries(module.definitionKinds ?? {})))
    for (const table of Object.keys(kinds)) shape.at(key).at(table);
  return shape;
}
