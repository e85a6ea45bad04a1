import { writeFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { join } from 'node:path';
// A named import that an old Node lacks would fail before Purvey can say that Node is too old.
import tls from 'node:tls';
import type { ConnectionOptions as TlsOptions } from 'node:tls';
import { addressOf } from '../server/driver-options.js';
import { SESSION_TIMEOUTS } from '../server/url.js';
import type { PgSettings } from '../server/url.js';

/**
 * The environment in which PostgreSQL's own programs connect as `pg` does with `settings`. Arguments would be visible
 * to every user of the machine. Certificates are written to `folder`, which must be private.
 */
export async function libpqEnvironment(settings: PgSettings, folder: string): Promise<NodeJS.ProcessEnv> {
  const { host, port } = addressOf(settings);
  const { password, ssl } = settings;
  const timeouts = SESSION_TIMEOUTS.filter((name) => settings[name]).map(
    (name) => `-c ${name}=${parseInt(String(settings[name]), 10)}`,
  );
  const variables = {
    PGHOST: host,
    PGPORT: port,
    PGUSER: settings.user,
    PGDATABASE: settings.database,
    PGPASSWORD: typeof password === 'function' ? await password() : password,
    PGAPPNAME: settings.application_name,
    PGOPTIONS: [...timeouts, settings.options || process.env.PGOPTIONS].filter(Boolean).join(' '),
    PGCONNECT_TIMEOUT: 10,
    PGSSLNEGOTIATION: settings.sslnegotiation,
    PGSSLMODE: ssl === false ? 'disable' : undefined,
    ...(ssl && (await tlsVariables(ssl === true ? {} : ssl, host, folder))),
  };
  const given = Object.entries(variables).flatMap(([key, value]) => (value ? [[key, String(value)]] : []));
  // These two would overrule the host and database above.
  const { PGSERVICE, PGHOSTADDR, ...inherited } = process.env;
  return { ...inherited, ...Object.fromEntries(given) };
}

async function tlsVariables(ssl: TlsOptions, host: string, folder: string): Promise<NodeJS.ProcessEnv> {
  async function file(name: string, pem: unknown): Promise<string | undefined> {
    if (!pem) return undefined;
    await writeFile(join(folder, name), [pem].flat().join('\n'), { mode: 0o600 });
    return join(folder, name);
  }
  const identity = { PGSSLCERT: await file('cert', ssl.cert), PGSSLKEY: await file('key', ssl.key) };
  if (!(ssl.rejectUnauthorized ?? process.env.NODE_TLS_REJECT_UNAUTHORIZED !== '0')) {
    return { ...identity, PGSSLMODE: 'require' };
  }
  return {
    ...identity,
    PGSSLMODE: ssl.checkServerIdentity ? 'verify-ca' : 'verify-full',
    PGSSLROOTCERT:
      (await file('ca', ssl.ca)) ?? process.env.PGSSLROOTCERT ?? (await file('ca', tls.getCACertificates())),
    // The name that Node looks for in the certificate of a server that has only an address.
    ...(isIP(host) > 0 && { PGHOSTADDR: host, PGHOST: ssl.servername ?? ssl.host ?? 'localhost' }),
  };
}
