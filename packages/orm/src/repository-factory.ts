import { EntityManager } from '@mikro-orm/core';
import type { EntityMetadata } from '@mikro-orm/core';
import { EntityRepository } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { ServiceError, call, declaredDependencies, nearest } from '@purvey/service-manager';
import type { Class, Delegator, Name, PluginManager, Problem } from '@purvey/service-manager';
import { hasRepository } from './catalogue.js';
import type { EntityDefinition } from './catalogue.js';
import { invalid } from './config.js';
import { serviceName } from './connections.js';
import type { Connection } from './connections.js';
import { repository } from './repository.js';
import { settle } from './settle.js';

interface Binding extends EntityDefinition {
  readonly connection: Connection;
  /** The entity's name among the `repositories` plugins. */
  readonly plugin: string;
  readonly type: Class<object>;
}

/** Ties each entity of an application to the plugin that builds its repositories. */
export class RepositoryFactory {
  readonly #app: Application;
  readonly #plugins: PluginManager<object>;
  readonly #bindings: Binding[] = [];
  readonly #byConnection = new Map<string, Map<unknown, Binding>>();
  readonly #problems: Problem[] = [];
  /** The plugins that are given ready made, by the config or by `overrides`, and so serve every manager. */
  readonly #readyValues: ReadonlySet<string>;

  /** Defines the plugins that the config leaves out, and the services. Nothing is created. */
  constructor(app: Application, connections: readonly Connection[]) {
    this.#app = app;
    this.#plugins = app.services.pluginManager<object>('repositories');
    const nodes = this.#plugins.names().length > 0 ? app.services.graph().nodes : [];
    const values = nodes.filter(({ manager, kind }) => manager === 'repositories' && kind === 'value');
    this.#readyValues = new Set(values.map(({ name }) => name.slice('repositories/'.length)));
    for (const connection of connections) {
      for (const definition of connection.entities.filter(hasRepository)) this.#bind(connection, definition);
    }
    for (const binding of this.#bindings) this.#serve(binding);
  }

  /** A new repository for `manager`. An entity that only discovery knows, such as a link table's, is bound now. */
  create(connection: Connection, manager: EntityManager, meta: EntityMetadata): object {
    const { plugin, entity } =
      this.#byConnection.get(connection.name)?.get(meta.class) ??
      this.#bind(connection, { meta, entity: meta.class });
    if (this.#readyValues.has(plugin)) return this.#plugins.get(plugin);
    const options = { manager, entity };
    const built = this.#plugins.build(plugin, options);
    if (!(built instanceof EntityRepository)) return built;

    // A class that injects only properties inherits a constructor that Inversify knows nothing about.
    const { em } = built as unknown as { em: unknown };
    if (em === undefined || em === options) return Object.assign(built, { em: manager, entityName: entity });
    if (em instanceof EntityManager) return built;
    throw new ServiceError(
      invalid(
        `repositories.${plugin}`,
        'was not given the entity manager as its first argument. Use repository(Class, [...]) in place of ' +
          'construct(), or start the constructor with @inject(RepositoryArg.manager) and @inject(RepositoryArg.entity). ' +
          'In a data file, start "inject" with { option: manager } and { option: entity }.',
      ),
    );
  }

  /** Builds each shared repository, so that a broken one fails the boot and async dependencies are ready. */
  async warmUp(connection: Connection, manager: EntityManager): Promise<void> {
    for (const { entity } of this.#byConnection.get(connection.name)?.values() ?? []) {
      await settle(this.#app.services, () => manager.getRepository(entity));
    }
  }

  /** What `validate()` cannot know: parameters with no dependency, and plugins that match no entity. */
  check(): Problem[] {
    const names = this.#bindings.map(({ plugin }) => plugin);
    const { nodes, edges } = this.#app.services.graph();
    const used = new Set(names.map((name) => `repositories/${name}`));
    for (const { to, kind } of edges) if (kind !== 'plugin') used.add(to);
    const strays = nodes
      .filter(({ manager, kind, name }) => manager === 'repositories' && kind !== 'alias' && !used.has(name))
      .map((node) => {
        const name = node.name.slice('repositories/'.length);
        const [meant] = nearest(name, names);
        const fix = meant
          ? `Did you mean "${meant}"?`
          : "Name it after an entity's class, and list that under orm.entities.";
        return invalid(`repositories.${name}`, `matches no entity, so it would never be used. ${fix}`);
      });
    return [...this.#problems, ...strays];
  }

  #bind(connection: Connection, definition: EntityDefinition): Binding {
    const { meta } = definition;
    const type = (meta.repository?.() ??
      connection.settings.options.entityRepository ??
      EntityRepository) as Class<object>;
    const qualified = serviceName(meta.className, connection.name);
    const namesake = this.#bindings.find(({ plugin }) => plugin === meta.className);
    const apart =
      this.#plugins.isRegistered(qualified) ||
      (namesake && (namesake.meta.class !== meta.class || namesake.type !== type));
    const binding = { ...definition, connection, type, plugin: apart ? qualified : meta.className };
    if (!this.#bindings.some(({ plugin }) => plugin === binding.plugin)) this.#define(binding);

    this.#bindings.push(binding);
    const ofConnection = this.#byConnection.get(connection.name) ?? new Map<unknown, Binding>();
    this.#byConnection.set(connection.name, ofConnection.set(meta.class, binding));
    return binding;
  }

  #define({ plugin, meta, type, entity, connection }: Binding): void {
    const plugins = this.#plugins;
    const origin = { source: `the entity ${meta.className}` };
    if (this.#readyValues.has(plugin)) return;
    if (!plugins.has(plugin)) {
      const registered = [meta.class as Name, type, type.name].find((name) => plugins.isRegistered(name));
      if (registered) {
        plugins.configure({ origin, aliases: { [plugin]: registered } });
      } else if (declaredDependencies(type).length > 0) {
        plugins.configure({ origin, invokables: { [plugin]: type } });
      } else if (type.length <= 2) {
        plugins.configure({ origin, factories: { [plugin]: repository(type) } });
      } else {
        return void this.#problems.push(undeclared(plugin, type));
      }
    }

    // Without options there is no manager to build for, so `repositories.get('Car')` means the shared repository.
    const sharedByDefault: Delegator<object> = (services, _name, create, options) =>
      options?.manager
        ? create()
        : (services.get(serviceName('entityManager', connection.name)) as EntityManager).getRepository(
            entity,
          );
    plugins.configure({ origin, delegators: { [plugin]: [sharedByDefault] } });
  }

  /** Serves `repository.Car` and the repository's class from the first connection that maps the entity. */
  #serve({ meta, entity, type, connection }: Binding): void {
    const { services } = this.#app;
    const name = `repository.${meta.className}`;
    const qualified = serviceName(name, connection.name);
    const origin = { source: 'module orm' };
    const shared = (manager: EntityManager) => settle(services, () => manager.getRepository(entity));
    if (!services.isRegistered(qualified)) {
      const recipe = call(shared, [serviceName('entityManager', connection.name)]);
      services.configure({ origin, factories: { [qualified]: recipe } });
    }
    const ownClass =
      meta.repository !== undefined &&
      this.#bindings.every((other) => other.type !== type || other.meta.class === meta.class);
    for (const alias of ownClass ? [name, type] : [name]) {
      if (!services.isRegistered(alias))
        services.configure({ origin, aliases: new Map([[alias, qualified]]) });
    }
  }
}

function undeclared(plugin: string, type: Class): Problem {
  const message =
    `[MISSING_DEPENDENCY] The constructor of ${type.name} takes ${type.length} arguments, and nothing provides ` +
    'those after the manager and the entity.\n' +
    `  Fix:       add ${plugin}: repository(${type.name}, [...]) to repositories.factories, or use @inject.`;
  return { code: 'MISSING_DEPENDENCY', path: [plugin], message };
}
