import { STATUS_CODES } from 'node:http';

/** What else an {@link HttpError} tells the client. */
export interface HttpErrorOptions extends ErrorOptions {
  /** A stable reason, sent as the problem's `code`. */
  readonly code?: string;
  /** Field → texts, sent as the problem's `errors`. */
  readonly messages?: Readonly<Record<string, readonly string[]>>;
  /** Response headers, such as `WWW-Authenticate` or `Retry-After`. */
  readonly headers?: Readonly<Record<string, string>>;
}

/** An error meant for the client: its message is sent as the problem's `detail`, whatever the status. */
export class HttpError extends Error {
  override readonly name = 'HttpError';
  /** The response's status, from 400 to 599. */
  readonly statusCode: number;
  /** The problem's `code`. */
  readonly code: HttpErrorOptions['code'];
  /** The problem's `errors`. */
  readonly messages: HttpErrorOptions['messages'];
  /** Headers to add to the response. */
  readonly headers: HttpErrorOptions['headers'];

  constructor(statusCode: number, detail?: string, options: HttpErrorOptions = {}) {
    if (!isErrorStatus(statusCode)) {
      throw new RangeError(`An HttpError needs a status from 400 to 599, not ${String(statusCode)}.`);
    }
    super(detail ?? STATUS_CODES[statusCode], options);
    this.statusCode = statusCode;
    this.code = options.code;
    this.messages = options.messages;
    this.headers = options.headers;
  }
}

export function isErrorStatus(value: unknown): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 400 && value <= 599;
}
