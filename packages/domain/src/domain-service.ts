import type { TransactionOptions } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { EventManager, type AnyEvents } from '@purvey/events';
import { ServiceError, type Locator } from '@purvey/service-manager';
import type { DomainServiceName, DomainServiceOf } from './service-names.js';

/** What the loader hands to a domain service once it is constructed. */
interface Wiring {
  readonly services: Locator;
  readonly entityManager: EntityManager;
}

/** @internal Names the method that checks a service's own declarations, once it is wired. */
export const checkDeclarations = Symbol('checkDeclarations');

// Kept off the instance so that it is no part of a subclass's namespace, nor of what gets logged.
const wirings = new WeakMap<object, Wiring>();

/**
 * The base of a service that holds business rules. The loader wires it after construction,
 * so a subclass's constructor is free for its own injection.
 */
export abstract class DomainService<Events extends object = AnyEvents> {
  /** This service's events. Shared listeners find them under the name of its class or of any base class. */
  readonly events: EventManager<Events> = new EventManager({ identifiers: classNames(this) });

  /** The name of the connection, under `orm.connections`, to use in place of the main one. */
  declare protected readonly connection?: string;

  /** Follows the current scope and transaction on every call. */
  protected get entityManager(): EntityManager {
    return wiringOf(this).entityManager;
  }

  /** Another domain service, by its name or alias. */
  getDomainService<Name extends string>(name: DomainServiceName<Name>): DomainServiceOf<Name, DomainService> {
    const loader = wiringOf(this).services.get('DomainServiceLoader');
    return loader.get(name as never) as DomainServiceOf<Name, DomainService>;
  }

  /**
   * Runs `work` in a transaction that every service and repository on this connection joins.
   * It commits when `work` returns and rolls back when it throws. A nested call is a savepoint.
   */
  async transactional<R>(
    work: (em: EntityManager) => R | Promise<R>,
    options?: TransactionOptions,
  ): Promise<R> {
    return this.entityManager.transactional(work, { ...options });
  }

  /** @internal */
  [checkDeclarations](): void {}
}

/** The service name of a connection's entity manager. */
export function managerName(connection: string | undefined): string {
  return connection === undefined ? 'entityManager' : `entityManager.${connection}`;
}

/** The loader's initializer. It leaves alone a service that does not extend `DomainService`. */
export function wireDomainService(services: Locator, instance: unknown): void | Promise<void> {
  if (!(instance instanceof DomainService) || wirings.has(instance)) return;
  const name = managerName(instance['connection']);
  const wire = (entityManager: unknown): void => {
    wirings.set(instance, { services, entityManager: entityManager as EntityManager });
    // The hub is linked late so that a constructor can already attach listeners to `events`.
    Object.assign(instance.events, { shared: services.get('SharedEventManager') });
    instance[checkDeclarations]();
  };
  try {
    wire(services.get(name));
  } catch (error) {
    // An eager service may ask for this one while the database is still opening.
    if (error instanceof ServiceError && error.code === 'ASYNC_SERVICE')
      return services.getAsync(name).then(wire);
    throw error;
  }
}

/** The wiring of a service, or an error that says why it has none. */
export function wiringOf(service: object): Wiring {
  const wiring = wirings.get(service);
  if (wiring !== undefined) return wiring;
  throw new TypeError(
    `${service.constructor.name} has not been wired. Register it under domainServices as an invokable or ` +
      'a factory, fetch it from the DomainServiceLoader, and do not use it in its own constructor.',
  );
}

function classNames(service: object): string[] {
  const names: string[] = [];
  let prototype: object = Object.getPrototypeOf(service);
  for (; prototype !== Object.prototype; prototype = Object.getPrototypeOf(prototype)) {
    if (prototype.constructor.name !== '') names.push(prototype.constructor.name);
  }
  return names;
}
