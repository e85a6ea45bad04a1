import { checkText } from './errors.js';
import type { EventManager } from './event-manager.js';
import { lazyListener, type LazyListenerDefinition, type ListenerLocator } from './lazy-listener.js';
import type { AnyEvents, Detach } from './types.js';

/** A group of listeners that are attached and detached together. */
export abstract class ListenerAggregate<Events extends object = AnyEvents> {
  readonly #attached: Detach[] = [];

  /** Attaches the group. Pass what each `events.attach` returns to {@link track}. */
  abstract attach(events: EventManager<Events>, priority?: number): void;

  /** Removes every tracked listener. */
  detach(): void {
    for (const detach of this.#attached.splice(0)) detach();
  }

  /** Remembers attachments for {@link detach}. */
  protected track(...attachments: Detach[]): void {
    this.#attached.push(...attachments);
  }
}

/** A lazy listener together with the event that it hears. */
export interface LazyEventListenerDefinition extends LazyListenerDefinition {
  readonly event: string;
  /** Beats the priority given to the aggregate. */
  readonly priority?: number;
}

/** A group of lazy listeners, from definitions such as a config file holds. */
export class LazyListenerAggregate extends ListenerAggregate {
  readonly #entries;

  constructor(services: ListenerLocator, definitions: Iterable<LazyEventListenerDefinition>) {
    super();
    this.#entries = [...definitions].map((definition) => ({
      listener: lazyListener(services, definition),
      event: checkText('The "event" of a lazy listener', definition.event),
      priority: definition.priority,
    }));
  }

  override attach(events: EventManager, priority = 1): void {
    for (const entry of this.#entries) {
      this.track(events.attach(entry.event, entry.listener, entry.priority ?? priority));
    }
  }
}
