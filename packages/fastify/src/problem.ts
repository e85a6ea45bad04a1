import { STATUS_CODES } from 'node:http';
import { ServiceError } from '@purvey/service-manager';
import type { FastifyReply } from 'fastify';
import { HttpError, isErrorStatus } from './http-error.js';
import type { HttpConfig } from './types.js';

/** The body of an error response, as in RFC 9457. */
export interface ProblemDetails {
  readonly type: string;
  /** The status's standard phrase. */
  readonly title: string;
  readonly status: number;
  /** The error's message, unless it is not meant for the client. */
  readonly detail?: string;
  /** The error's code. */
  readonly code?: string;
  /** Field → texts, from the error's `messages`. */
  readonly errors?: Readonly<Record<string, readonly string[]>>;
}

export interface Answer {
  readonly problem: ProblemDetails;
  readonly headers?: HttpError['headers'];
}

export const UNKNOWN_ERROR: Answer = { problem: bare(500) };

/** Decides what the client learns of an error. Of an unknown one it learns nothing. */
export function answerFor(original: unknown, http: HttpConfig = {}): Answer {
  const { errorStatus: table = {}, errorTranslators = {} } = http;
  const thrown = translate(original, errorTranslators);
  const error = Object(thrown) as Partial<HttpError>;
  const code = typeof error.code === 'string' ? error.code : undefined;
  const listed = code !== undefined && Object.hasOwn(table, code) ? table[code] : undefined;
  const status = listed ?? error.statusCode;

  if (!isErrorStatus(status)) {
    // A factory that refuses the request, such as that of a scoped `user`, is heard through its wrapper.
    const wrapped = thrown instanceof ServiceError && thrown.code === 'SERVICE_NOT_CREATED';
    return wrapped ? answerFor(thrown.cause, http) : UNKNOWN_ERROR;
  }
  if (status >= 500 && !(thrown instanceof HttpError)) {
    return { problem: listed === undefined ? bare(status) : { ...bare(status), code } };
  }
  return {
    problem: { ...bare(status), detail: error.message, code, errors: error.messages },
    headers: error.headers,
  };
}

function translate(error: unknown, translators: NonNullable<HttpConfig['errorTranslators']>): unknown {
  for (const translator of Object.values(translators)) {
    const translated = translator(error);
    if (translated !== undefined) return translated;
  }
  return error;
}

function bare(status: number): ProblemDetails {
  return { type: 'about:blank', title: STATUS_CODES[status] ?? 'Error', status };
}

export function sendProblem(reply: FastifyReply, { problem, headers }: Answer): void {
  // Sent as text, so that a route's response schema cannot strip the problem's members.
  void reply
    .code(problem.status)
    .headers(headers ?? {})
    .type('application/problem+json; charset=utf-8')
    .send(JSON.stringify(problem));
}
