import { configProblem, type Details, type Problem } from '../errors.js';
import { describeValue, isName, isTable, type Name, nameLabel, nearest } from '../names.js';
import type { Origin, ServiceKind } from '../types.js';
import { isClass, isConstructor, isMap } from '../values.js';
import { type Definition, placeOf, type Traits } from './definition.js';
import { Hook, methodOf } from './hooks.js';
import { Deferred, Recipe } from './recipes.js';

const SWITCHES = ['sharedByDefault', 'allowOverride', 'autowire', 'canonicalNames', 'trusted'] as const;
const LISTS = ['abstractFactories', 'initializers', 'containerModules'] as const;
export const FLAGS = ['shared', 'scoped', 'lazy', 'eager', 'borrowed'] as const;
const TRAITS = [...FLAGS, 'delegators', 'disposers'] as const;
const DEFINITIONS = ['services', 'invokables', 'factories', 'aliases', 'pluginManagers'] as const;
const KEYS: readonly string[] = [...DEFINITIONS, ...TRAITS, ...LISTS, ...SWITCHES, 'origin'];
const PLUGIN_MANAGER_KEYS = {
  instanceOf: 'function',
  validate: 'function',
  config: 'object',
  configKey: 'string',
  prefix: 'string',
};

export type Switches = Partial<Record<(typeof SWITCHES)[number], boolean>>;
export type TraitKey = (typeof TRAITS)[number];

const IMPORT_CYCLE = 'if it is imported, look for an import cycle or a misspelt export.';

function camelCase(key: string): string {
  return key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
}

/** One layer of config, read and checked on its own. Mistakes go to `problems`, and reading goes on. */
export class Layer {
  readonly origin: Origin | undefined;
  readonly switches: Switches = {};
  readonly definitions: Definition[] = [];
  readonly traits: { name: Name; key: TraitKey; value: Traits[TraitKey] }[] = [];
  readonly lists: Record<(typeof LISTS)[number], unknown[]> = {
    abstractFactories: [],
    initializers: [],
    containerModules: [],
  };
  #key = '';

  constructor(
    config: unknown,
    private readonly problems: Problem[],
  ) {
    if (!isTable(config)) {
      this.#report(`The config is ${describeValue(config)}, not an object.`);
      return;
    }
    this.origin = config.origin as Origin | undefined;
    for (const [key, value] of isMap(config) ? config : Object.entries(config)) {
      this.#key = String(key);
      if (!KEYS.includes(camelCase(this.#key))) this.#reportKey(this.#key, KEYS);
      // An empty YAML section is null.
      else if (value !== undefined && value !== null) this.#read(camelCase(this.#key), value);
    }
  }

  #read(key: string, value: unknown): void {
    switch (key) {
      case 'origin':
        return;
      case 'services':
        return this.#table(value, (name, service) => {
          if (service === undefined)
            this.#refuse(name, 'is undefined', `use null for "no value"; ${IMPORT_CYCLE}`);
          else this.#define(name, 'value', service);
        });
      case 'invokables':
        if (Array.isArray(value))
          return this.#list(value, (type) => this.#name(type) && this.#invokable(type, type));
        return this.#table(value, (name, type) => this.#invokable(name, type));
      case 'factories':
        return this.#table(value, (name, factory) => this.#factory(name, factory));
      case 'aliases':
        return this.#table(value, (name, target) => {
          if (isName(target)) this.#define(name, 'alias', target);
          else this.#refuse(name, `points at ${describeValue(target)}, not at a name`);
        });
      case 'pluginManagers':
        return this.#table(value, (name, definition) => this.#pluginManager(name, definition ?? {}));
      case 'delegators':
        return this.#table(value, (name, list) => {
          if (!Array.isArray(list)) return this.#refuse(name, `is ${describeValue(list)}, not a list`);
          const hooks = list.filter((item) => this.#isHook(name, item, 'create'));
          this.traits.push({ name, key, value: hooks.map((item) => new Hook(item, 'create', this.origin)) });
        });
      case 'disposers':
        return this.#table(value, (name, close) => {
          if (this.#isHook(name, close, undefined))
            this.traits.push({ name, key, value: new Hook(close, undefined) });
        });
      case 'shared':
      case 'lazy':
      case 'scoped':
      case 'eager':
      case 'borrowed':
        return this.#flags(key, value);
      case 'abstractFactories':
        return this.#items(key, value, (item) =>
          item instanceof Deferred || (methodOf(item, 'canCreate') && methodOf(item, 'create'))
            ? undefined
            : `is ${describeValue(item)} without "canCreate" and "create" methods`,
        );
      case 'initializers':
        return this.#items(key, value, (item) => Hook.fault(item, 'initialize'));
      case 'containerModules':
        return this.#items(key, value, (item) =>
          isTable(item) && typeof item.load === 'function'
            ? undefined
            : `is ${describeValue(item)}, not a ContainerModule`,
        );
      default:
        if (typeof value === 'boolean') this.switches[key as keyof Switches] = value;
        else this.#report(`"${this.#key}" is ${describeValue(value)}, not true or false.`);
    }
  }

  #define(name: Name, kind: ServiceKind, source: unknown): void {
    this.definitions.push({ name, kind, source, origin: this.origin });
  }

  #invokable(name: Name, type: unknown): void {
    if (type instanceof Deferred || isConstructor(type)) return this.#define(name, 'invokable', type);
    const fix = type === undefined ? IMPORT_CYCLE : 'functions and recipes belong under "factories".';
    this.#refuse(name, `is ${type instanceof Recipe ? 'a recipe' : describeValue(type)}, not a class`, fix);
  }

  #factory(name: Name, factory: unknown): void {
    if (!(factory instanceof Recipe)) {
      if (this.#isHook(name, factory, 'create')) this.#define(name, 'factory', new Hook(factory, 'create'));
      return;
    }
    const { kind, target, dependencies } = factory;
    if (!(
      (kind === 'call' ? typeof target === 'function' : isConstructor(target)) || target instanceof Deferred
    )) {
      const fault = `would ${kind} ${describeValue(target)}, not a ${kind === 'call' ? 'function' : 'class'}`;
      this.#refuse(name, fault, target === undefined ? IMPORT_CYCLE : undefined);
    } else if (!Array.isArray(dependencies)) {
      this.#refuse(name, `has ${describeValue(dependencies)} for its dependencies, not a list`);
    } else this.#define(name, 'recipe', factory);
  }

  #pluginManager(name: Name, given: unknown): void {
    if (!isTable(given)) return this.#refuse(name, `is ${describeValue(given)}, not an object`);
    const definition: Record<string, unknown> = {};
    for (const [spelling, value] of Object.entries(given)) {
      const key = camelCase(spelling) as keyof typeof PLUGIN_MANAGER_KEYS;
      if (!Object.hasOwn(PLUGIN_MANAGER_KEYS, key))
        this.#reportKey(spelling, Object.keys(PLUGIN_MANAGER_KEYS));
      else if (value === undefined && key !== 'instanceOf') continue;
      else if (typeof value === PLUGIN_MANAGER_KEYS[key] && value !== '') definition[key] = value;
      else this.#refuse(name, `has ${describeValue(value)} for "${spelling}"`);
    }
    this.#define(name, 'pluginManager', definition);
  }

  #flags(key: (typeof FLAGS)[number], value: unknown): void {
    if (Array.isArray(value)) {
      return this.#list(value, (name) => this.#name(name) && this.traits.push({ name, key, value: true }));
    }
    this.#table(value, (name, flag) => {
      if (typeof flag === 'boolean' || (key === 'lazy' && isConstructor(flag))) {
        this.traits.push({ name, key, value: flag as Traits['lazy'] });
      } else this.#refuse(name, `is ${describeValue(flag)}, not true or false`);
    });
  }

  #isHook(name: Name, value: unknown, method: string | undefined): boolean {
    const fault = Hook.fault(value, method);
    const misplaced = isClass(value) && this.#key === 'factories';
    const fix = misplaced ? 'to construct the class itself, use "invokables" or construct().' : undefined;
    if (fault) this.#refuse(name, fault, value === undefined ? IMPORT_CYCLE : fix);
    return !fault;
  }

  #items(key: (typeof LISTS)[number], value: unknown, faultOf: (item: unknown) => string | undefined): void {
    this.#list(value, (item, index) => {
      const fault = faultOf(item);
      if (fault) this.#report(`Item ${index + 1} of "${this.#key}" ${fault}.`);
      else this.lists[key].push(item);
    });
  }

  #list(value: unknown, read: (item: unknown, index: number) => unknown): void {
    if (!Array.isArray(value)) return this.#report(`"${this.#key}" is ${describeValue(value)}, not a list.`);
    for (let index = 0; index < value.length; index++) read(value[index], index);
  }

  #table(table: unknown, read: (name: Name, value: unknown) => void): void {
    if (isTable(table) && isMap(table)) {
      for (const [name, value] of table) if (this.#name(name)) read(name, value);
    } else if (isTable(table)) {
      for (const name of Object.keys(table)) if (this.#name(name)) read(name, table[name]);
      for (const name of Object.getOwnPropertySymbols(table)) read(name, table[name]);
    } else this.#report(`"${this.#key}" is ${describeValue(table)}, not an object or a Map.`);
  }

  #name(name: unknown): name is Name {
    if (isName(name)) return true;
    this.#report(`"${this.#key}" has ${describeValue(name)} for a name.`, [], {
      Fix: name === undefined ? IMPORT_CYCLE : 'use a string, a symbol or a class.',
    });
    return false;
  }

  #refuse(name: Name, fault: string, fix?: string): void {
    this.#report(`"${nameLabel(name)}" in "${this.#key}" ${fault}.`, [name], { Fix: fix });
  }

  #reportKey(key: string, known: readonly string[]): void {
    const similar = nearest(key, known);
    this.#report(`Unknown config key "${key}".`, [], {
      Similar: similar.map((word) => `"${word}"`).join(', '),
      Fix: similar.length > 0 ? undefined : `use one of ${known.join(', ')}.`,
    });
  }

  #report(headline: string, path: Name[] = [], details: Details = {}): void {
    this.problems.push(
      configProblem('INVALID_CONFIG', headline, path, { Declared: placeOf(this.origin), ...details }),
    );
  }
}
