import { specifierOf } from '../framework.js';
import type { Loaded } from '../project.js';
import { Assertions } from './assertions.js';
import type { Compilation } from './compilation.js';
import { Exports } from './exports.js';
import { helpers } from './helpers.js';
import { DOMAIN_LOADER, Entities, isPurveys } from './libraries.js';
import { type Section, sectionType } from './sections.js';
import { ServiceTypes, type Untyped } from './service-types.js';
import { block, byText, member, quoted, UNKNOWN } from './syntax.js';
import { misspeltNames, unlistedNames } from './unlisted.js';
import type { Manager, Wiring } from './wiring.js';

/** The first line of the file, by which it is told from one that must not be overwritten. */
export const HEADER = '// Written by "purvey types". Do not edit it: run that again.';

export interface Subject {
  loaded: Loaded;
  wiring: Wiring;
  sections: Section[];
  compilation: Compilation;
  /** The folder of the application's options. */
  folder: string;
  output: string;
}

export interface TypesFile {
  text: string;
  /** The strings that the service manager is known to serve. */
  names: string[];
  assertions: number;
  untyped: Untyped[];
}

/** The TypeScript file that types an application's services and config, and asserts that its wiring fits. */
export async function typesFile(subject: Subject): Promise<TypesFile> {
  const { loaded, wiring, sections, compilation, folder, output } = subject;
  const { root, pluginManagers } = wiring;
  const domain = specifierOf('domain', output);
  const hasDomain = pluginManagers.some(({ label }) => label === DOMAIN_LOADER);
  const entities = await Entities.of(loaded.app, domain);
  const exports = await Exports.visibleFrom(output, compilation);
  const types = new ServiceTypes(wiring, exports, entities);

  const services = serviceTypes(subject, types);
  const names = [...services.keys()].sort(byText);
  const refused = root.open
    ? misspeltNames(loaded, names, folder).map(quoted).join(' | ') || 'never'
    : 'string';
  const families = pluginManagers.flatMap(({ open, declaration: { prefix } }) =>
    open && prefix
      ? `[name: \`${quoted(prefix).slice(1, -1).replace(/[`$]/g, '\\$&')}\${string}\`]: unknown;`
      : [],
  );

  const injections = new Assertions(loaded, wiring, types, exports);
  const assertions = [
    ...[root, ...pluginManagers].flatMap((manager) =>
      [...manager.services.values()].flatMap((each) => injections.of(each)),
    ),
    ...pluginManagers.map(
      ({ label }) =>
        `Each<${quoted(`the plugin ${label}/`)}, Plugins[${quoted(label)}], Contract<${quoted(label)}>>`,
    ),
    'AsDeclared<Services, Declared, keyof Plugins>',
    ...(hasDomain
      ? [`AsDeclared<Plugins['${DOMAIN_LOADER}'], import(${quoted(domain)}).DomainServices>`]
      : []),
  ];
  const config = sections.flatMap((section) => {
    const type = section.builtIn ? undefined : sectionType(section, exports);
    return type === undefined ? [] : member(section.key, type);
  });

  const parts = [
    block('interface Services {', [
      ...names.map((name) => member(name, services.get(name) as string)),
      ...families,
    ]),
    block(
      'interface Plugins {',
      pluginManagers.flatMap((manager) => pluginTypes(manager, types)),
    ),
    block('interface Config {', config),
    block(
      'interface Contracts {',
      pluginManagers.map((each) => member(each.label, contractOf(each, types, exports))),
    ),
    [
      '// An error here is a mistake in the wiring. Correct that, and run "purvey types" again.',
      'type Wiring =',
      ...assertions.map((assertion) => `  | Check<${assertion}>`),
    ],
    block('interface Code {', exports.members()),
    helpers({
      services: specifierOf('service-manager', output),
      application: specifierOf('application', output),
      domain: hasDomain ? domain : undefined,
    }),
  ];
  const merged = ['Services', 'Plugins', 'Config'].map(
    (name) => `interface ${name} extends generated.${name} {}`,
  );
  const lines = [
    HEADER,
    '/* eslint-disable */',
    'export {};',
    '',
    '// prettier-ignore',
    ...block(
      'declare global {',
      block('namespace Purvey {', [...merged, `interface Names { refused: ${refused} }`]),
    ),
    '',
    '// prettier-ignore',
    ...block(
      'declare namespace generated {',
      parts.flatMap((part, index) => (index === 0 ? part : ['', ...part])),
    ),
  ];
  const untyped = types.untyped.toSorted((a, b) => byText(a.name, b.name));
  return { text: `${lines.join('\n')}\n`, names, assertions: assertions.length, untyped };
}

function serviceTypes({ loaded, wiring }: Subject, types: ServiceTypes): Map<string, string> {
  const services = new Map(unlistedNames(loaded, wiring).map((name) => [name, UNKNOWN]));
  for (const [name, service] of wiring.root.services) {
    // A colon marks what Purvey keeps for itself, such as "orm:plugins".
    if (typeof name === 'string' && !(name.includes(':') && isPurveys(service.origin)))
      services.set(name, types.of(service));
  }
  for (const [name, plugin] of wiring.prefixed) services.set(name, types.named(plugin.manager, plugin.name));
  return services;
}

function pluginTypes({ label, services, open }: Manager, types: ServiceTypes): string[] {
  const named = [...services.values()].filter(({ name }) => typeof name === 'string');
  // Purvey's own plugins, such as its commands, would only make the file stale at each upgrade.
  const listed = named.filter(
    (plugin) => types.of(plugin) !== UNKNOWN || !isPurveys(plugin.origin) || label === DOMAIN_LOADER,
  );
  const lines = listed.map((plugin) => member(plugin.name as string, types.of(plugin)));
  if (open || listed.length < named.length) lines.push('[name: string]: unknown;');
  return block(member(label, '{').slice(0, -1), lines, '};');
}

/** What a plugin must be: an instance of a class, what a type guard accepts, and what its config key is declared to hold. */
function contractOf(
  { declaration, configKey, origin }: Manager,
  types: ServiceTypes,
  exports: Exports,
): string {
  // Purvey declares its own contracts with their keys. Its classes can be found only if the application imports them.
  const { instanceOf, validate } = isPurveys(origin) ? {} : declaration;
  const guard = exports.typeOf(validate);
  const contracts = [
    types.instanceOf(instanceOf),
    guard && `Guarded<${guard}>`,
    configKey && `Configured<${quoted(configKey)}>`,
  ];
  return contracts.filter(Boolean).join(' & ') || UNKNOWN;
}
