import type { Problem, ServiceManagerConfig } from '@purvey/service-manager';
import type { LoadedModule } from '../modules.js';
import type { Specifier } from '../specifier.js';
import type { ApplicationOptions, ModuleContext } from '../types.js';
import { managerLayers } from '../wiring/layers.js';
import { applyOverrides } from '../wiring/overrides.js';
import { readSections, type Sections } from '../wiring/sections.js';
import { viewOf } from '../wiring/view.js';
import { type Layer, resolveLayer, type Source, withoutUnresolved } from './layer.js';
import { merge, type Merged } from './merge.js';
import { applySchemas } from './schemas.js';
import { isPlainObject, put, type Table } from './values.js';

/** Everything that the layers add up to. */
export interface Assembly extends Merged {
  /** The layers for the service manager. */
  readonly wiring: readonly ServiceManagerConfig[];
  /** The specifiers in force, none of them imported yet. */
  readonly specifiers: readonly Specifier[];
}

/** Merges layers whose variables are resolved, and derives the managers' config from them. */
export async function assemble(
  layers: readonly Layer[],
  modules: readonly LoadedModule[],
  context: ModuleContext,
  overrides: ApplicationOptions['overrides'],
  problems: Problem[],
): Promise<Assembly> {
  let result = combine(layers, context);
  const resolved = (source: Source, data: Table): Layer =>
    resolveLayer({ source, data }, context.env, problems);

  const derived = new Map<Source, Layer>();
  for (const { module, source } of modules) {
    const data: unknown = await module.deriveConfig?.(result.config, context);
    if (isPlainObject(data)) derived.set(source, resolved(source, data));
  }
  layers = layers.flatMap((layer) => [layer, derived.get(layer.source) ?? []].flat());
  if (derived.size > 0) result = combine(layers, context);

  const answers = await context.events.triggerAsync('mergeConfig', context, { config: result.config });
  const listener = { name: 'a mergeConfig listener', dir: context.baseDir };
  const added = [...answers].filter(isPlainObject).filter((data) => data !== result.config);
  if (added.length > 0)
    result = combine([...layers, ...added.map((data) => resolved(listener, data))], context);

  const { config, origins, sections } = result;
  problems.push(...result.problems);
  await applySchemas(modules, result, problems);

  applyOverrides(sections.root, overrides, { name: 'the overrides option', dir: context.baseDir });
  const specifiers: Specifier[] = [];
  return {
    config,
    origins,
    specifiers,
    wiring: managerLayers(sections.root, { problems, specifiers, listItems: new Map() }),
  };
}

/** In YAML, `listeners:` with its lines commented out is null, which must not switch off the modules' guards. */
function withoutEmptyListeners({ source, data }: Layer): Layer {
  return { source, data: data.listeners === null ? { ...data, listeners: undefined } : data };
}

function combine(
  layers: readonly Layer[],
  { modules }: ModuleContext,
): Merged & { sections: Sections; problems: Problem[] } {
  const problems: Problem[] = [];
  const sections = readSections(layers, modules, problems);
  const merged = merge(sections.rest.map(withoutEmptyListeners));
  const config = withoutUnresolved(merged.config, problems) as Table;

  for (const [key, section] of sections.byKey) {
    const source = section.entries.at(-1)?.from.source;
    put(config, key, source === undefined ? {} : viewOf(section, merged.origins.set(key, source)));
  }
  return { config, origins: merged.origins, sections, problems };
}
