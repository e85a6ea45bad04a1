import { checkText, invalidArgument } from './errors.js';
import type { Detach, Listener } from './types.js';

export interface Attachment {
  readonly listener: Listener;
  readonly priority: number;
}

/** Listeners by event name, in the order attached. */
export class ListenerTable {
  readonly #byName = new Map<string, readonly Attachment[]>();

  add(name: string, listener: unknown, priority: number): Detach {
    checkText('An event name', name);
    if (typeof listener !== 'function')
      throw invalidArgument(`The listener for "${name}"`, 'a function', listener);
    if (typeof priority !== 'number' || Number.isNaN(priority)) {
      throw invalidArgument(`The priority of a listener for "${name}"`, 'a number', priority);
    }
    const attachment: Attachment = { listener: listener as Listener, priority };
    this.#byName.set(name, [...(this.#byName.get(name) ?? []), attachment]);
    return () => this.#drop(name, (other) => other === attachment);
  }

  remove(listener: unknown, name = '*'): void {
    for (const each of name === '*' ? [...this.#byName.keys()] : [name]) {
      this.#drop(each, (attachment) => attachment.listener === listener);
    }
  }

  clear(name?: string): void {
    if (name === undefined) this.#byName.clear();
    else this.#byName.delete(name);
  }

  hears(name: string): boolean {
    return this.#byName.size > 0 && (this.#byName.has(name) || this.#byName.has('*'));
  }

  /** Appends those that hear `name`: its own listeners, then the wildcard ones. */
  collect(name: string, into: Attachment[]): void {
    for (const attachment of this.#byName.get(name) ?? []) into.push(attachment);
    for (const attachment of this.#byName.get('*') ?? []) into.push(attachment);
  }

  #drop(name: string, matches: (attachment: Attachment) => boolean): void {
    const rest = this.#byName.get(name)?.filter((attachment) => !matches(attachment)) ?? [];
    if (rest.length > 0) this.#byName.set(name, rest);
    else this.#byName.delete(name);
  }
}
