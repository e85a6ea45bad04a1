import { identifierText } from './errors.js';
import { type Attachment, ListenerTable } from './listener-table.js';
import type { AnyEvents, Detach, EventName, Identifier, ListenerFor } from './types.js';

/** A hub for listening to event managers that do not exist yet, by the identifiers they will carry. */
export class SharedEventManager<Events extends object = AnyEvents> {
  readonly #tables = new Map<string, ListenerTable>();

  /** Listens to `name` on every linked manager with this identifier. Either may be `*`. */
  attach<Name extends EventName<Events> | '*', Params = Record<string, unknown>, Target = unknown>(
    identifier: Identifier,
    name: Name,
    listener: ListenerFor<Events, Name, unknown, Params, Target>,
    priority = 1,
  ): Detach {
    const key = identifierText(identifier);
    const table = this.#tables.get(key) ?? new ListenerTable();
    const detach = table.add(name, listener, priority);
    this.#tables.set(key, table);
    return detach;
  }

  /** Removes every attachment of a listener, or those under one identifier, or to one of its events. */
  detach(
    listener: (event: never) => unknown,
    identifier: Identifier = '*',
    name?: EventName<Events> | '*',
  ): void {
    const key = identifierText(identifier);
    for (const table of key === '*' ? this.#tables.values() : [this.#tables.get(key)])
      table?.remove(listener, name);
  }

  /** Removes the listeners under an identifier, or those of one of its events. */
  clearListeners(identifier: Identifier, name?: EventName<Events> | '*'): void {
    this.#tables.get(identifierText(identifier))?.clear(name);
  }

  /** @internal */
  hears(identifiers: Iterable<string>, name: string): boolean {
    if (this.#tables.size === 0) return false;
    for (const identifier of identifiers) if (this.#tables.get(identifier)?.hears(name)) return true;
    return this.#tables.get('*')?.hears(name) ?? false;
  }

  /** @internal */
  collect(identifiers: Iterable<string>, name: string, into: Attachment[]): void {
    for (const identifier of identifiers) this.#tables.get(identifier)?.collect(name, into);
    this.#tables.get('*')?.collect(name, into);
  }
}
