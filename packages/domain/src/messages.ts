/** The service `messageTranslator`, if the application has one. It sees templates, before values are filled in. */
export interface MessageTranslator {
  translate(template: string): string;
}

/** Texts by field path, such as `name` or `lines.0.quantity`. The key `''` is for the input as a whole. */
export type FieldMessages = Record<string, string[]>;

/** Thrown by a strategy or an entity's setter to refuse one value. It becomes that field's error. */
export class FieldError extends Error {
  override readonly name = 'FieldError';

  /** @param template The text, with `%name%` wherever one of `variables` goes. */
  constructor(
    readonly template: string,
    readonly variables: Readonly<Record<string, unknown>> = {},
  ) {
    super(render(template, variables));
  }
}

export const REQUIRED = 'A value is required.';

const LONGEST_VALUE = 100;

/** Translates a template and fills it in, in one pass, so that a value is never read as a placeholder. */
export function render(
  template: string,
  variables: Readonly<Record<string, unknown>>,
  translator?: MessageTranslator,
): string {
  return (translator?.translate(template) ?? template).replace(/%(\w+)%/g, (placeholder, name: string) =>
    Object.hasOwn(variables, name) ? show(variables[name]) : placeholder,
  );
}

function show(value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => (Array.isArray(item) ? '…' : show(item))).join(', ');
  if (value instanceof Date) return value.toJSON() ?? '…';
  // An object may hold other fields, such as a password, that do not belong in a message.
  if (typeof value === 'function' || (typeof value === 'object' && value !== null)) return '…';
  const text = String(value);
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE).toWellFormed()}…` : text;
}

/** Collects the errors of one piece of input. */
export class FieldErrors {
  // Paths can come from the input, so they must not be keys of an ordinary object.
  readonly #texts = new Map<string, string[]>();
  readonly #parents = new Set<string>();

  constructor(private readonly translator?: MessageTranslator) {}

  get size(): number {
    return this.#texts.size;
  }

  add(path: string, error: string | FieldError): void {
    const text = typeof error === 'string' ? error : render(error.template, error.variables, this.translator);
    const texts = this.#texts.get(path) ?? [];
    if (!texts.includes(text)) this.#texts.set(path, [...texts, text]);
    for (const { index } of path.matchAll(/\./g)) this.#parents.add(path.slice(0, index));
  }

  /** Runs `read`; a FieldError is recorded under `path` and gives `undefined`. */
  async attempt<T>(path: string, read: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
      this.add(path, error);
      return undefined;
    }
  }

  /** Whether this path, or a field that contains it, has an error. */
  covers(path: string): boolean {
    return path.split('.').some((_, i, steps) => this.#texts.has(steps.slice(0, i + 1).join('.')));
  }

  /** Like `covers`, but an error further inside the field counts too. */
  touches(path: string): boolean {
    return this.covers(path) || this.#parents.has(path);
  }

  toMessages(): FieldMessages {
    return Object.fromEntries(this.#texts);
  }
}

export function childPath(parent: string, key: string | number): string {
  return parent === '' ? String(key) : `${parent}.${key}`;
}
