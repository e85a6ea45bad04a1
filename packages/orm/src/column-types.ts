import { Type } from '@mikro-orm/core';
import type { EntityMetadata } from '@mikro-orm/core';
import type { Application } from '@purvey/application';
import { declaredDependencies, nameLabel } from '@purvey/service-manager';
import type { Name, PluginManager } from '@purvey/service-manager';
import { connectionsOf, serviceName } from './connections.js';
import { isBuiltInType } from './internals.js';
import { findError, settle } from './settle.js';

type TypeClass = new (...args: never[]) => Type;

/**
 * Defines the types that ask for injection by decorators and have no plugin, so that they are checked too.
 * A factory under a name of its own might make any of them, and then this waits until that has run.
 */
export function defineColumnTypes(app: Application): void {
  const invokables = Object.entries(app.config.columnTypes?.invokables ?? {});
  const ofKnownClass = new Map<unknown, unknown>(invokables.filter(([, type]) => typeof type === 'function'));
  const used = typesInUse(app);
  const isClear = (name: Name): boolean =>
    typeof name === 'function' || ofKnownClass.has(name) || used.some((type) => type.name === name);
  if (pluginsOf(app).names().every(isClear))
    defineMissing(app, (type) => [...ofKnownClass.values()].includes(type));
}

function defineMissing(app: Application, isProvided: (type: TypeClass) => boolean): TypeClass[] {
  const plugins = pluginsOf(app);
  const missing = typesInUse(app)
    .filter((type) => declaredDependencies(type).length > 0 && !isProvided(type))
    .filter((type) => !plugins.isRegistered(type) && !plugins.isRegistered(type.name));
  for (const type of missing) plugins.setInvokableClass(type, type);
  return missing;
}

function typesInUse(app: Application): TypeClass[] {
  const entities = connectionsOf(app).flatMap(({ entities }) => entities);
  const used = entities.flatMap(({ meta }) =>
    Object.values(meta.properties).map(({ type }): unknown => type),
  );
  return [...new Set(used.filter(isCustomType))];
}

/**
 * The `columnTypes` plugins, on their way into one ORM's metadata.
 *
 * MikroORM needs a type before it has an entity manager, yet a type may inject that manager. Such a type is
 * represented by a stand-in until `finish()`.
 */
export class ColumnTypes {
  readonly #app: Application;
  readonly #built = new Map<Name, Type>();
  readonly #waiting: Name[] = [];
  readonly #standIns = new Map<TypeClass, StandIn>();

  private constructor(app: Application) {
    this.#app = app;
  }

  /** Builds the types that need no database. */
  static async load(app: Application): Promise<ColumnTypes> {
    const columnTypes = new ColumnTypes(app);
    await columnTypes.#buildEarly(pluginsOf(app).names());
    if (columnTypes.#waiting.length === 0) await columnTypes.#buildEarly(columnTypes.#defineMissing());
    return columnTypes;
  }

  /** Points the properties of `meta` at their plugins. */
  inject(meta: EntityMetadata): void {
    for (const property of Object.values(meta.properties)) {
      const Class: unknown = property.type;
      if (!isCustomType(Class) || handovers.has(Class)) continue;
      const instance = this.#find(Class) ?? (this.#waiting.length > 0 ? this.#standIn(Class) : undefined);
      if (instance) Object.assign(property, { type: handover(Class, instance) });
    }
  }

  /** Builds the other types, now that the database is there, and puts them in their stand-ins' places. */
  async finish(metadata: Iterable<EntityMetadata>): Promise<void> {
    for (const name of this.#waiting.splice(0)) await this.#build(name);
    for (const type of this.#defineMissing()) await this.#build(type);
    const properties = [...metadata].flatMap((meta) => meta.props);
    for (const [Class, standIn] of this.#standIns) {
      const instance = standIn.become(this.#find(Class));
      for (const property of properties) {
        if (property.customType === standIn.proxy) property.customType = instance;
      }
    }
  }

  async #buildEarly(names: Name[]): Promise<void> {
    const needDatabase = names.length > 0 ? dependantsOfDatabases(this.#app) : new Set();
    for (const name of names) {
      try {
        if (needDatabase.has(`columnTypes/${nameLabel(name)}`)) this.#waiting.push(name);
        else await this.#build(name);
      } catch (error) {
        // What a plain factory needs shows only when it runs.
        if (!findError(error, 'CIRCULAR_DEPENDENCY')) throw error;
        this.#waiting.push(name);
      }
    }
  }

  #defineMissing(): TypeClass[] {
    return defineMissing(this.#app, (type) => this.#find(type) !== undefined);
  }

  async #build(name: Name): Promise<void> {
    const plugins = pluginsOf(this.#app);
    this.#built.set(name, await settle(this.#app.services, () => plugins.getAsync(name) as Promise<Type>));
  }

  /** A plugin named for the class wins, so that a subclass or a fake can take its place. */
  #find(Class: TypeClass): Type | undefined {
    const named = this.#built.get(Class) ?? this.#built.get(Class.name);
    const built = [...this.#built.values()];
    const exact = named ?? built.find((type) => type.constructor === Class);
    if (exact) return exact;
    // A subclass that properties name in its own right is not a substitute for its base.
    const used: unknown[] = typesInUse(this.#app);
    return built.find((type) => type instanceof Class && !used.includes(type.constructor));
  }

  #standIn(Class: TypeClass): Type {
    if (!this.#standIns.has(Class)) this.#standIns.set(Class, createStandIn(Class));
    return this.#standIns.get(Class)!.proxy;
  }
}

/** The graph's names of all that is declared to need a database, however indirectly. */
function dependantsOfDatabases(app: Application): Set<string> {
  const dependants = Map.groupBy(app.services.graph().edges, ({ to }) => to);
  const found = new Set(connectionsOf(app).map(({ name }) => serviceName('orm', name)));
  for (const name of found) for (const { from } of dependants.get(name) ?? []) found.add(from);
  return found;
}

const handovers = new WeakSet<TypeClass>();

/**
 * A class whose `new` gives `instance`. Handed the instance itself, MikroORM would deep-copy it, injected
 * services and all, for each entity that inherits or embeds the property.
 */
function handover(Class: TypeClass, instance: Type): TypeClass {
  const Handover = new Proxy(Class, { construct: () => instance });
  handovers.add(Handover);
  return Handover;
}

interface StandIn {
  readonly proxy: Type;
  /** Forwards to `instance` from now on, or to a plain instance where the class turned out to be no plugin. */
  become(instance: Type | undefined): Type;
}

function createStandIn(Class: TypeClass): StandIn {
  const plain = Class.length === 0 && declaredDependencies(Class).length === 0;
  const blank = plain ? new Class() : (Object.create(Class.prototype) as Type);
  let current = blank;
  return {
    proxy: new Proxy(blank, {
      get(_blank, key) {
        const value: unknown = Reflect.get(current, key);
        return typeof value === 'function' && key !== 'constructor' ? value.bind(current) : value;
      },
      set: (_blank, key, value) => Reflect.set(current, key, value),
    }),
    become(instance) {
      const { platform, meta, prop } = blank;
      current = Object.assign(instance ?? (plain ? blank : new Class()), { platform, meta, prop });
      return current;
    },
  };
}

export function isCustomType(type: unknown): type is TypeClass {
  // By MikroORM's marks, since under a loader an entity that is found by path can have another copy of it.
  return typeof type === 'function' && Type.isMappedType(type.prototype) && !isBuiltInType(type);
}

function pluginsOf(app: Application): PluginManager<Type> {
  return app.services.pluginManager<Type>('columnTypes');
}
