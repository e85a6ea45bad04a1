import type { Name } from '@purvey/service-manager';
import type { Exports } from './exports.js';
import { DOMAIN_LOADER, type Entities, isApplications, isPurveys, repositoryBehind } from './libraries.js';
import { quoted, UNKNOWN } from './syntax.js';
import type { Manager, Service, Wiring } from './wiring.js';

/** A service whose type cannot be seen, and what would show it. */
export interface Untyped {
  name: string;
  fix: string;
}

type Code = (...args: never[]) => unknown;

const FIXES: Partial<Record<Service['kind'], string>> = {
  value: 'export the value, if it is an object',
  construct: 'export its class',
  call: 'export its function or its recipe',
  factory: 'export its factory',
};

/** Writes the type of each service, in terms of the exports and of the generated file's helpers. */
export class ServiceTypes {
  readonly #wiring: Wiring;
  readonly #exports: Exports;
  readonly #entities: Entities;
  readonly #types = new Map<Service, string>();
  readonly #mentions = new Map<Service, Service[]>();
  readonly untyped: Untyped[] = [];

  constructor(wiring: Wiring, exports: Exports, entities: Entities) {
    this.#wiring = wiring;
    this.#exports = exports;
    this.#entities = entities;
  }

  /** The type that a service's definition gives it. */
  of(service: Service): string {
    let type = this.#types.get(service);
    if (type === undefined) {
      const found = this.#find(service);
      type = typeof found === 'string' ? found : UNKNOWN;
      this.#types.set(service, type);
      if (typeof found !== 'string' && isApplications(service))
        this.untyped.push({ name: service.label, ...found });
    }
    return type;
  }

  /** The type of what a manager gives for a name, which may be declared by hand. */
  named(manager: Manager, name: Name): string {
    const service = manager.services.get(name);
    if (typeof name !== 'string') {
      const type = service ? this.of(service) : UNKNOWN;
      return type === UNKNOWN && typeof name === 'function' ? (this.instanceOf(name) ?? UNKNOWN) : type;
    }
    if (manager === this.#wiring.root) return `Service<${quoted(name)}>`;
    const typed = service !== undefined && this.of(service) !== UNKNOWN;
    const type = typed ? `Plugins[${quoted(manager.label)}][${quoted(name)}]` : UNKNOWN;
    return manager.label === DOMAIN_LOADER ? `DomainService<${quoted(name)}, ${type}>` : type;
  }

  instanceOf(type: unknown): string | undefined {
    const exported = this.#exports.typeOf(type);
    return exported && `Instance<${exported}>`;
  }

  #find(service: Service): string | { fix: string } {
    const { kind, source, manager, label } = service;
    const code = typeGiver(service);
    if ((code !== undefined || this.#onlyRecipeShows(service)) && this.#asksForItself(service))
      return { fix: 'its type would be inferred from itself, so declare it by hand' };
    const outermost = delegatorOf(service);
    if (outermost) return this.#resultOf(outermost.source) ?? { fix: 'export its last delegator' };

    const repository = repositoryBehind(service, this.#wiring);
    if (repository) return this.named(repository.manager, repository.name);
    const stock = this.#entities.stock(service, this.#exports);
    if (stock) return stock.type ?? { fix: 'export its entity, and list that under orm.entities' };

    if (kind === 'alias') return this.named(manager, source as Name);
    if (kind === 'pluginManager') return `Manager<${quoted(label)}>`;
    if (this.#onlyRecipeShows(service)) return `Made<${this.#exports.typeOf(service.recipe)}>`;
    const type =
      kind === 'value'
        ? this.#exports.typeOf(source)
        : kind === 'construct'
          ? this.instanceOf(source)
          : code && this.#resultOf(source, kind === 'call');
    return type ?? { fix: FIXES[kind] ?? 'declare it by hand' };
  }

  #onlyRecipeShows({ source, recipe }: Service): boolean {
    return this.#exports.has(recipe) && !this.#exports.has(source);
  }

  /** What a function returns or, unless it is `called` as it is, the `create` of an object or class. */
  #resultOf(source: unknown, called = false): string | undefined {
    const type = this.#exports.typeOf(source);
    if (type === undefined || called || codeOf(source) === source) return type && `Result<${type}>`;
    return `Result<Member<${typeof source === 'function' ? `Instance<${type}>` : type}, 'create'>>`;
  }

  /**
   * The compiler infers the type of a function or recipe from its text, and reports an error if a name leads from
   * there back to it. The names that a function mentions stand in for what it fetches.
   */
  #asksForItself(start: Service): boolean {
    const reached = new Set(this.#mentionedBy(start));
    for (const service of reached) {
      if (service === start) return true;
      for (const next of this.#mentionedBy(service)) reached.add(next);
    }
    return false;
  }

  #mentionedBy(service: Service): Service[] {
    const { root, prefixed } = this.#wiring;
    const lookUp = (name: Name, manager = root): Service | never[] =>
      manager.services.get(name) ?? prefixed.get(name as string) ?? [];
    let mentioned = this.#mentions.get(service);
    if (mentioned === undefined) {
      const giver = delegatorOf(service)?.source ?? service.source;
      const text = this.#exports.has(giver) ? String(typeGiver(service) ?? '') : '';
      const names: Name[] = [...text.matchAll(/\(\s*(['"`])(.+?)\1/g)].map(([, , name = '']) => name);
      for (const { dependency } of this.#onlyRecipeShows(service) ? service.injections : [])
        names.push(typeof dependency === 'object' ? dependency.name : dependency);
      mentioned =
        service.kind === 'alias'
          ? [lookUp(service.source as Name, service.manager)].flat()
          : names.flatMap((name) => lookUp(name));
      this.#mentions.set(service, mentioned);
    }
    return mentioned;
  }
}

/** The outermost delegator, apart from Purvey's, which keep the type. A ready value is never wrapped. */
function delegatorOf({ kind, delegators }: Service): { source: unknown } | undefined {
  return kind === 'value' ? undefined : delegators.findLast(({ origin }) => !isPurveys(origin));
}

/** The function whose result is the service, if one is. */
function typeGiver(service: Service): Code | undefined {
  const outermost = delegatorOf(service);
  if (outermost) return codeOf(outermost.source);
  return service.kind === 'factory' || service.kind === 'call' ? codeOf(service.source) : undefined;
}

/** A factory or delegator is a function, or an object or class with `create`. */
function codeOf(source: unknown): Code | undefined {
  const holder = (typeof source === 'function' ? source.prototype : source) as
    { create?: unknown } | undefined;
  return [holder?.create, source].find((each): each is Code => typeof each === 'function');
}
