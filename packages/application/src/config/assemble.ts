import type { Problem, ServiceManagerConfig } from '@purvey/service-manager';
import type { Importer } from '../importing.js';
import type { LoadedModule } from '../modules.js';
import { Specifier } from '../specifier.js';
import type { ApplicationOptions, ModuleContext } from '../types.js';
import { Findings, managerLayers } from '../wiring/layers.js';
import { type Addition, applyOverrides } from '../wiring/overrides.js';
import type { Section } from '../wiring/section.js';
import { readSections, type Sections } from '../wiring/sections.js';
import { viewOf } from '../wiring/view.js';
import { type Layer, resolveLayer, type Source, withoutUnresolved } from './layer.js';
import { merge, type Merged } from './merge.js';
import { applySchemas } from './schemas.js';
import { isPlainObject, put, rewrite, type Table } from './values.js';
import type { VariableReader } from './variables.js';

/** Everything that the layers add up to. */
export interface Assembly extends Merged {
  /** What was merged, lowest first, but for what listeners added. */
  readonly layers: readonly Layer[];
  /** What all the layers say to the service manager and, within it, to the plugin managers. */
  readonly section: Section;
  /** The layers for the service manager. */
  readonly wiring: readonly ServiceManagerConfig[];
  /** The specifiers in force. */
  readonly specifiers: readonly Specifier[];
  /** The top-level keys that managers read. */
  readonly managerKeys: readonly string[];
  /** The config paths that recipes read. */
  readonly settings: readonly string[];
  readonly additions: readonly Addition[];
}

type Combined = Merged & { sections: Sections; problems: Problem[] };

/** What one load of an application works with. */
export interface Loading {
  readonly options: ApplicationOptions;
  readonly context: ModuleContext;
  readonly importer: Importer;
  readonly variables: VariableReader;
  /** Takes the mistakes that still leave an application to give. */
  readonly problems: Problem[];
}

/** Merges layers whose variables are resolved, and derives the managers' config from them. */
export async function assemble(
  layers: readonly Layer[],
  modules: readonly LoadedModule[],
  { options, context, importer, variables, problems }: Loading,
): Promise<Assembly> {
  let result = combine(layers, context);
  const resolved = (source: Source, data: Table): Layer =>
    resolveLayer({ source, data }, variables, problems);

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

  const source = { name: 'the overrides option', dir: context.baseDir };
  const additions = applyOverrides(sections.root, options.overrides, source);

  const inSettings = options.strict ? specifiersInSettings(result, importer) : [];
  if (options.strict || options.importer) {
    const trial = new Findings(importer);
    managerLayers(sections.root, trial);
    // The importer keeps each failure, for the check or the request that needs the file.
    for (const specifier of [...trial.specifiers, ...inSettings]) await specifier.importAll().catch(() => {});
  }
  const findings = new Findings(importer, options.strict);
  const wiring = managerLayers(sections.root, findings);
  problems.push(...findings.problems);

  const specifiers = [...findings.specifiers, ...inSettings];
  const managerKeys = [...sections.byKey.keys()];
  return {
    config,
    origins,
    layers,
    section: sections.root,
    wiring,
    specifiers,
    managerKeys,
    settings: findings.settings,
    additions,
  };
}

/** Modules take specifiers under keys of their own. Text such as `./plugin.js#name` can be nothing else. */
function specifiersInSettings({ config, origins, sections }: Combined, importer: Importer): Specifier[] {
  const found: Specifier[] = [];
  rewrite(config, (value, path) => {
    if (path.length === 1 && (path[0] === 'modules' || sections.byKey.has(path[0] as string)))
      return undefined;
    const isSpecifier = typeof value === 'string' && /^\.\.?\/.*\.[cm]?[jt]s#[\w$]+$/.test(value);
    const source = isSpecifier && origins.nearest(path);
    if (source) found.push(new Specifier(value as string, source, path, importer));
    return value;
  });
  return found;
}

/** In YAML, `listeners:` with its lines commented out is null, which must not switch off the modules' guards. */
function withoutEmptyListeners({ source, data }: Layer): Layer {
  return { source, data: data.listeners === null ? { ...data, listeners: undefined } : data };
}

function combine(layers: readonly Layer[], { modules }: ModuleContext): Combined {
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
