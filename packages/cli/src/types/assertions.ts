import type { Dependency, Name } from '@purvey/service-manager';
import type { Loaded } from '../project.js';
import type { Exports } from './exports.js';
import { isApplications } from './libraries.js';
import type { ServiceTypes } from './service-types.js';
import { shapeOf, typeText } from './shapes.js';
import { quoted, UNKNOWN } from './syntax.js';
import type { Injection, Manager, Service, Wiring } from './wiring.js';

/** Writes a type-level assertion for each injection whose two ends can be seen. */
export class Assertions {
  /** The plugin managers, by what `allPlugins` gives for each. */
  readonly #lists: Map<Name, Manager>;

  constructor(
    private readonly loaded: Loaded,
    private readonly wiring: Wiring,
    private readonly types: ServiceTypes,
    private readonly exports: Exports,
  ) {
    this.#lists = new Map(wiring.pluginManagers.map((each) => [loaded.purvey.allPlugins(each.label), each]));
  }

  of(service: Service): string[] {
    if (!isApplications(service) || !this.exports.has(service.source)) return [];
    return service.injections.flatMap((injection) => this.#assertion(service, injection) ?? []);
  }

  #assertion({ label, source }: Service, { place, dependency }: Injection): string | undefined {
    const given = this.#given(dependency);
    if (given === undefined || given.type === UNKNOWN) return undefined;
    const code = this.exports.typeOf(source) as string;
    const isArgument = typeof place === 'number';
    const at = quoted(
      `${label}, ${isArgument ? `argument ${place + 1}` : `property ${place}`}: ${given.text}`,
    );
    const needs = isArgument ? `Parameter<${code}, ${place}>` : `Member<Instance<${code}>, ${quoted(place)}>`;
    if (given.check) return `${given.check}<${at}, ${given.type}, ${needs}>`;
    return isArgument
      ? `Argument<${at}, ${given.type}, ${code}, ${place}>`
      : `Fit<${at}, ${given.type}, ${needs}>`;
  }

  /** What a dependency gives, and the helper that judges it if plain assignability will not do. */
  #given(dependency: Name | Dependency): { text: string; type: string; check?: string } | undefined {
    const { app, purvey } = this.loaded;
    if (typeof dependency !== 'object') {
      const all = this.#lists.get(dependency);
      if (all) return { text: all.label, type: quoted(all.label), check: 'ListOf' };
      const text = purvey.nameLabel(dependency);
      const plugins = this.#pluginManager(dependency);
      if (plugins) return { text, type: quoted(plugins.label), check: 'PluginsFor' };
      const type = this.types.named(this.wiring.root, dependency);
      return dependency === 'config' ? { text, type, check: 'WholeConfig' } : { text, type };
    }

    const { kind, name, detail } = dependency;
    if (kind === 'service') return this.#given(name);
    if (kind === 'plugin') {
      const plugins = this.#pluginManager(detail as Name);
      return (
        plugins && {
          text: `${plugins.label}/${purvey.nameLabel(name)}`,
          type: this.types.named(plugins, name),
        }
      );
    }
    const path = String(name).split('.');
    const value = path.reduce<unknown>(
      (parent, key) => (parent as Record<string, unknown> | undefined)?.[key],
      app.config,
    );
    const shape = shapeOf(value === undefined ? detail : value, path.at(-1) as string, purvey);
    return { text: `the setting ${path.join('.')}`, type: typeText(shape), check: 'Setting' };
  }

  /** The plugin manager that a name stands for, through any aliases. */
  #pluginManager(name: Name): Manager | undefined {
    const service = this.wiring.root.services.get(name);
    if (service?.kind === 'alias') return this.#pluginManager(service.source as Name);
    if (service?.kind !== 'pluginManager') return undefined;
    return this.wiring.pluginManagers.find(({ label }) => label === service.label);
  }
}

/** The plugins whose class does not extend their manager's `instanceOf`. The compiler, which compares members, may miss them. */
export function unrelatedPlugins({ pluginManagers }: Wiring): string[] {
  return pluginManagers.flatMap(({ declaration: { instanceOf: base }, services }) => {
    if (base?.[Symbol.hasInstance] !== Function.prototype[Symbol.hasInstance]) return [];
    return [...services.values()].flatMap(({ label, kind, source, delegators }) => {
      if (kind !== 'construct' || delegators.length > 0 || typeof source !== 'function') return [];
      if (!source.prototype || Object.create(source.prototype as object) instanceof base) return [];
      return `[INVALID_PLUGIN] "${label}" must be an instance of ${base.name}, which ${source.name} does not extend.`;
    });
  });
}
