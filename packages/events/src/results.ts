/** What the listeners of one trigger returned, in the order they were called. */
export class EventResults<Result = unknown> implements Iterable<Result> {
  readonly #values: readonly Result[];
  /** Whether a listener stopped the event, or a result passed the predicate. */
  readonly stopped: boolean;

  constructor(values: readonly Result[], stopped: boolean) {
    this.#values = values;
    this.stopped = stopped;
  }

  /** The first listener's result, or `null` when none ran. */
  get first(): Result | null {
    return this.length === 0 ? null : (this.#values[0] as Result);
  }

  /** The last listener's result, or `null` when none ran. After a stop, it is the one that stopped. */
  get last(): Result | null {
    return this.length === 0 ? null : (this.#values.at(-1) as Result);
  }

  /** How many listeners ran. */
  get length(): number {
    return this.#values.length;
  }

  /** Whether a listener returned this very value. */
  contains(value: unknown): boolean {
    return this.#values.some((result) => result === value);
  }

  [Symbol.iterator](): Iterator<Result> {
    return this.#values.values();
  }
}
