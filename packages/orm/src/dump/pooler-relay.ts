// pg_dump changes session settings, the search path among them, before it begins its transaction. A pooler in
// transaction mode would leave those on connections that the application gets next, and run the dump without them.
// So pg_dump connects to this relay, which begins the transaction with its first statement.
import { once } from 'node:events';
import { connect, createServer, isIP } from 'node:net';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { connect as connectTls } from 'node:tls';
import { addressOf } from '../server/driver-options.js';
import type { ServerConnection } from '../server/driver.js';
import type { PgSettings } from '../server/url.js';

const SSL_REQUEST = Buffer.from('0000000804d2162f', 'hex');
const BEGIN = Buffer.from('BEGIN ISOLATION LEVEL REPEATABLE READ; ');
const CHANNEL_BINDING = Buffer.from('SCRAM-SHA-256-PLUS\0');
const HEADER_BYTES = 5;

/** A server tells each client the id of its process. A pooler, which has no one process for it, makes one up. */
export async function isPooled(connection: ServerConnection): Promise<boolean> {
  if (!connection.ownsPool) return false;
  const client = await (await connection.getNativeClient()).connect();
  try {
    const { rows } = await client.query<{ id: number }>('select pg_backend_pid() as id');
    return rows[0]!.id !== (client as { processID?: number }).processID;
  } finally {
    client.release();
  }
}

/** Listens on a socket in the private `folder`, and returns the settings that lead through it. */
export async function startRelay(
  settings: PgSettings,
  folder: string,
): Promise<{ settings: PgSettings; close(): void }> {
  async function serve(client: Socket): Promise<void> {
    const server = await connectAsPg(settings);
    await pipeline(client, beginningEarly, server, withoutChannelBinding, client);
  }
  // pg_dump reports a connection that breaks.
  const relay = createServer((client) => {
    client.on('error', () => {});
    serve(client).catch(() => client.destroy());
  });
  const { port } = addressOf(settings);
  await once(relay.listen(socketIn(folder, port)), 'listening');
  return {
    settings: { ...settings, host: folder, port, ssl: false, sslnegotiation: 'postgres' },
    close: () => void relay.close(),
  };
}

function socketIn(folder: string, port: number): string {
  return join(folder, `.s.PGSQL.${port}`);
}

async function connectAsPg(settings: PgSettings): Promise<Socket> {
  const { host, port } = addressOf(settings);
  const socket = host.startsWith('/')
    ? connect(socketIn(host, port))
    : connect({ host, port, noDelay: true });
  const ssl = settings.ssl ?? (process.env.PGSSLMODE ?? 'disable') !== 'disable';
  if (!ssl) return socket;
  if (settings.sslnegotiation !== 'direct') {
    socket.write(SSL_REQUEST);
    const [answer] = (await once(socket, 'data')) as [Buffer];
    if (answer.toString() !== 'S') {
      socket.destroy();
      throw new Error('The server does not offer TLS.');
    }
  }
  return connectTls({
    socket,
    ALPNProtocols: ['postgresql'],
    // `pg` makes the key a hidden property.
    ...(ssl !== true && { ...ssl, key: ssl.key }),
    ...(isIP(host) === 0 && { servername: host }),
  });
}

/** A message of PostgreSQL's protocol: a letter, the length, and the body. */
function message(type: string, ...body: Buffer[]): Buffer {
  const bytes = Buffer.concat([Buffer.from(type), Buffer.alloc(4), ...body]);
  bytes.writeInt32BE(bytes.length - 1, 1);
  return bytes;
}

/** Passes on what a client sends, with BEGIN before the first query. */
async function* beginningEarly(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let unsent = Buffer.alloc(0);
  // The first message has no letter.
  let lengthAt = 0;
  let begun = false;
  for await (const chunk of chunks) {
    unsent = Buffer.concat([unsent, chunk]);
    while (unsent.length >= HEADER_BYTES && unsent.length >= lengthAt + unsent.readInt32BE(lengthAt)) {
      const next = unsent.subarray(0, lengthAt + unsent.readInt32BE(lengthAt));
      const isFirstQuery: boolean = !begun && next.toString('latin1', 0, lengthAt) === 'Q';
      yield isFirstQuery ? message('Q', BEGIN, next.subarray(HEADER_BYTES)) : next;
      begun ||= isFirstQuery;
      unsent = unsent.subarray(next.length);
      lengthAt = 1;
    }
  }
}

/** Passes on what a server sends. pg_dump, which sees no TLS, would refuse an offer to bind its password to TLS. */
async function* withoutChannelBinding(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let first = true;
  for await (const chunk of chunks) {
    const at = first ? chunk.indexOf(CHANNEL_BINDING) : -1;
    first = false;
    yield at < 0
      ? chunk
      : message('R', chunk.subarray(HEADER_BYTES, at), chunk.subarray(at + CHANNEL_BINDING.length));
  }
}
