import type { ConnectionOptions as TlsOptions } from 'node:tls';
import { parse } from 'pg-connection-string';
import { reasonOf } from '../errors.js';

/** Where `pg` connects and how, in the names of its options. */
export interface PgSettings {
  host?: string;
  port?: number;
  user?: string;
  password?: string | (() => string | Promise<string>);
  database?: string;
  ssl?: boolean | TlsOptions;
  [option: string]: unknown;
}

export const SESSION_TIMEOUTS = ['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'];
const MILLISECONDS: Record<string, number> = { ms: 1, s: 1e3, min: 6e4, h: 36e5, d: 864e5 };

/** What `pg` takes from a parsed URL. Its pool would also read others, such as `max`, were they passed on. */
const OPTIONS = [
  ...['host', 'port', 'user', 'password', 'ssl', 'sslnegotiation', 'options', 'client_encoding', 'binary'],
  ...['application_name', 'fallback_application_name', 'replication', 'query_timeout'],
  ...SESSION_TIMEOUTS,
];
const CERTIFICATES = ['sslrootcert', 'sslcert', 'sslkey'];
const PARAMETERS = [...OPTIONS, ...CERTIFICATES, 'sslmode', 'uselibpqcompat', 'schema'];

/** What a connection string means to `pg`. It reads the certificates that the string names. */
export function parseConnectionString(text: string): PgSettings {
  const parsed = parse(text);
  const given = [...OPTIONS, 'database'].filter((key) => key in parsed);
  return {
    ...Object.fromEntries(given.map((key) => [key, parsed[key] ?? undefined])),
    port: parsed.port ? Number(parsed.port) : undefined,
    ...(parsed.ssl === 'no-verify' && { ssl: { rejectUnauthorized: false } }),
  };
}

/** What a `clientUrl` means: the same as to `pg`, and the obvious where `pg` would fail or only warn. */
export function parseClientUrl(text: string): PgSettings {
  const url = new URL(text);
  const query = url.searchParams;
  if (query.get('ssl') === 'false') query.set('ssl', '0');
  if (query.get('sslrootcert') === 'system') {
    query.delete('sslrootcert');
    query.set('sslmode', 'verify-full');
  }
  // `pg` would read 30s as 30 milliseconds.
  for (const name of [...SESSION_TIMEOUTS, 'query_timeout']) {
    const [, amount, unit] = /^([\d.]+) *(ms|s|min|h|d)$/.exec(query.get(name) ?? '') ?? [];
    if (unit) query.set(name, String(Math.ceil(Number(amount) * MILLISECONDS[unit]!)));
  }
  const mode = query.get('sslmode') ?? '';
  if (mode === 'allow' && !CERTIFICATES.some((name) => query.has(name))) query.set('sslmode', 'disable');
  if (['prefer', 'require', 'verify-ca'].includes(mode) && query.get('uselibpqcompat') !== 'true') {
    query.set('sslmode', 'verify-full');
  }
  // `pg` leaves some escapes in a database's name, where MikroORM and PostgreSQL's own programs decode all.
  return { ...parseConnectionString(url.href), database: decodeURIComponent(url.pathname.slice(1)) };
}

/** `pg` accepts `postgres://user@/db?host=/socket`. MikroORM needs a standard URL, so the user moves to the query. */
export function standardUrl(text: string): string {
  const hostless = URL.canParse(text) ? null : URL.parse(String(text).replace('@/', '@host/'));
  if (!hostless) return text;
  const { protocol, username, password, pathname, search } = hostless;
  const credentials = Object.entries({ user: username, password })
    .filter(([, value]) => value)
    .map(([name, value]) => `${name}=${value.replace(/[&+]/g, encodeURIComponent)}`);
  return `${protocol}//${pathname}?${[...credentials, search.slice(1)].filter(Boolean).join('&')}`;
}

/** What is wrong with a `clientUrl`, in words that repeat none of its secrets. */
export function urlMistake(text: string): string | undefined {
  if (!isPostgresUrl(text)) {
    return 'must look like postgres://user:password@host:5432/database, with special characters percent-encoded.';
  }
  try {
    const { port, ssl } = parseClientUrl(text);
    if (Number.isNaN(port)) return 'has a parameter "port" that is not a number.';
    return ssl && typeof ssl === 'string' ? 'must have "ssl" as true, false or no-verify.' : undefined;
  } catch (error) {
    return `cannot be used: ${reasonOf(error)}`;
  }
}

function isPostgresUrl(text: string): boolean {
  try {
    const url = new URL(text);
    decodeURIComponent(url.username + url.password + url.pathname);
    return url.protocol === 'postgres:' || url.protocol === 'postgresql:';
  } catch {
    return false;
  }
}

/** The names of the parameters that have no effect. One with an `@` in it is the rest of an unescaped password. */
export function ignoredParameters(text: string): string[] {
  return [...new URL(text).searchParams.keys()].filter(
    (name) => !PARAMETERS.includes(name) && !name.includes('@'),
  );
}
