import { Dispatch, type Predicate } from './dispatch.js';
import { checkConcrete, identifierText, invalidArgument } from './errors.js';
import { type Attachment, ListenerTable } from './listener-table.js';
import type { EventResults } from './results.js';
import { SharedEventManager } from './shared-event-manager.js';
import type { AnyEvents, Detach, EventName, Identifier, ListenerFor, TriggerArguments } from './types.js';

/** How an {@link EventManager} is linked to shared listeners. */
export interface EventManagerOptions {
  /** The names under which shared listeners find this manager. */
  readonly identifiers?: Iterable<Identifier>;
  /** The hub. There is no global one. */
  readonly shared?: Pick<SharedEventManager<object>, 'clearListeners'>;
}

/**
 * Triggers events and calls their listeners by priority.
 *
 * `Events` maps each event name to the type of its parameters.
 */
export class EventManager<Events extends object = AnyEvents, Target = unknown> {
  readonly #listeners = new ListenerTable();
  #identifiers = new Set<string>();
  /** The hub that this manager is linked to. */
  readonly shared: SharedEventManager | undefined;

  constructor({ identifiers = [], shared }: EventManagerOptions = {}) {
    if (shared !== undefined && !(shared instanceof SharedEventManager)) {
      throw invalidArgument('The option "shared"', 'a SharedEventManager', shared);
    }
    this.shared = shared;
    this.setIdentifiers(identifiers);
  }

  /** The names under which shared listeners find this manager. */
  get identifiers(): string[] {
    return [...this.#identifiers];
  }

  /** Replaces the identifiers. */
  setIdentifiers(identifiers: Iterable<Identifier>): void {
    this.#identifiers = new Set(checkIdentifiers(identifiers));
  }

  /** Adds identifiers after the present ones. */
  addIdentifiers(identifiers: Iterable<Identifier>): void {
    this.#identifiers = new Set([...this.#identifiers, ...checkIdentifiers(identifiers)]);
  }

  /** Listens to one event, or with `*` to all. Higher priorities run first, equal ones in the order attached. */
  attach<Name extends EventName<Events> | '*', Params = Record<string, unknown>, OwnTarget = Target>(
    name: Name,
    listener: ListenerFor<Events, Name, Target, Params, OwnTarget>,
    priority = 1,
  ): Detach {
    return this.#listeners.add(name, listener, priority);
  }

  /** Removes every attachment of a listener to one event, or to all events. */
  detach(listener: (event: never) => unknown, name?: EventName<Events> | '*'): void {
    this.#listeners.remove(listener, name);
  }

  /** Removes the listeners of one event, leaving wildcard ones. With no name, removes all. */
  clearListeners(name?: EventName<Events> | '*'): void {
    this.#listeners.clear(name);
  }

  /** Whether triggering this event would call anything, wildcard and shared listeners included. */
  hasListeners(name: EventName<Events>): boolean {
    return this.#listeners.hears(name) || (this.shared?.hears(this.#identifiers, name) ?? false);
  }

  /** Calls the listeners now. An async listener is an error: use {@link triggerAsync}. */
  trigger<Name extends EventName<Events>>(
    name: Name,
    ...rest: TriggerArguments<Events, Name, Target>
  ): EventResults;
  trigger(name: string, target?: unknown, params?: unknown): EventResults {
    return Dispatch.run(new Dispatch(name, target, params), this.#attachmentsFor(name));
  }

  /** Like {@link trigger}, but stops at the first result that passes the predicate. */
  triggerUntil<Name extends EventName<Events>>(
    predicate: (result: unknown) => unknown,
    name: Name,
    ...rest: TriggerArguments<Events, Name, Target>
  ): EventResults;
  triggerUntil(predicate: Predicate, name: string, target?: unknown, params?: unknown): EventResults {
    checkPredicate(predicate);
    return Dispatch.run(new Dispatch(name, target, params), this.#attachmentsFor(name), predicate);
  }

  /** Calls the listeners one at a time, awaiting each. */
  triggerAsync<Name extends EventName<Events>>(
    name: Name,
    ...rest: TriggerArguments<Events, Name, Target>
  ): Promise<EventResults>;
  async triggerAsync(name: string, target?: unknown, params?: unknown): Promise<EventResults> {
    return Dispatch.runAsync(new Dispatch(name, target, params), this.#attachmentsFor(name));
  }

  /** Like {@link triggerAsync}, but stops at the first awaited result that passes the predicate. */
  triggerUntilAsync<Name extends EventName<Events>>(
    predicate: (result: unknown) => unknown,
    name: Name,
    ...rest: TriggerArguments<Events, Name, Target>
  ): Promise<EventResults>;
  async triggerUntilAsync(
    predicate: Predicate,
    name: string,
    target?: unknown,
    params?: unknown,
  ): Promise<EventResults> {
    checkPredicate(predicate);
    return Dispatch.runAsync(new Dispatch(name, target, params), this.#attachmentsFor(name), predicate);
  }

  /** A fresh list, so changes during a trigger wait for the next one. The stable sort keeps ties in order. */
  #attachmentsFor(name: string): Attachment[] {
    checkConcrete('The name of a triggered event', name);
    const attachments: Attachment[] = [];
    this.#listeners.collect(name, attachments);
    this.shared?.collect(this.#identifiers, name, attachments);
    return attachments.sort((a, b) => (a.priority === b.priority ? 0 : b.priority - a.priority));
  }
}

function checkPredicate(predicate: unknown): void {
  if (typeof predicate !== 'function') throw invalidArgument('The first argument', 'a predicate', predicate);
}

function checkIdentifiers(identifiers: Iterable<Identifier>): string[] {
  // A string is iterable too, and would become its letters.
  const list = typeof identifiers === 'string' ? [identifiers] : [...identifiers];
  return list.map((identifier) => checkConcrete("An event manager's identifier", identifierText(identifier)));
}
