import { type MessageTranslator, render } from '../messages.js';

/** A verdict. `messages` maps a stable code to its text, and is empty when the value is valid. */
export interface ValidationResult {
  valid: boolean;
  messages: Record<string, string>;
}

/** What the server knows beside the value. Take `id` and `entity` from the route or session, never from the input. */
export interface ValidationContext {
  /** The key of the record being edited. */
  readonly id?: unknown;
  /** The record being edited. */
  readonly entity?: object;
  /** Within an input: the fields that stand beside the value. */
  readonly data?: Readonly<Record<string, unknown>>;
  readonly [other: string]: unknown;
}

/** A plugin of the `validators` manager. It may be shared between requests, so it keeps nothing between calls. */
export interface Validator {
  validate(value: unknown, context?: ValidationContext): ValidationResult | Promise<ValidationResult>;
}

/** The options that every {@link BaseValidator} takes. */
export interface ValidatorOptions<Code extends string = string> {
  /** Templates by code, or one for every code. */
  messages?: Partial<Record<Code, string>> | string;
  /** One template for every code. */
  message?: string;
}

/** A base for validators whose messages can be overridden and translated. */
export abstract class BaseValidator<Code extends string = string> implements Validator {
  /** Set by the `validators` manager to the service `messageTranslator`, if there is one. */
  translator: MessageTranslator | undefined;
  readonly #templates: Record<string, string>;

  /** @param templates The default text of each code, with `%value%` and the like as placeholders. */
  constructor(templates: Record<Code, string>, { messages = {}, message }: ValidatorOptions<Code> = {}) {
    const codes = Object.keys(templates);
    const byCode: Partial<Record<string, string>> = typeof messages === 'string' ? {} : messages;
    const unknown = Object.keys(byCode).find((code) => !codes.includes(code));
    if (unknown !== undefined) {
      throw new TypeError(`${new.target.name} has no message "${unknown}". It has: ${codes.join(', ')}.`);
    }
    const forAll = typeof messages === 'string' ? messages : message;
    this.#templates = Object.fromEntries(
      codes.map((code) => [code, byCode[code] ?? forAll ?? templates[code as Code]]),
    );
  }

  abstract validate(
    value: unknown,
    context?: ValidationContext,
  ): ValidationResult | Promise<ValidationResult>;

  protected pass(): ValidationResult {
    return { valid: true, messages: {} };
  }

  /** Fails with one code. The text is not escaped: that is for whatever shows it. */
  protected fail(code: Code, variables: Readonly<Record<string, unknown>> = {}): ValidationResult {
    return { valid: false, messages: { [code]: render(this.#templates[code]!, variables, this.translator) } };
  }
}
