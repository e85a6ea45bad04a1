import type { Socket } from 'node:net';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { OpenRequests } from './open-requests.js';
import { isUpgrade, type RequestScope } from './request-scope.js';
import { routeOf } from './routes.js';

/** A stream may still have a last event on its way, and a request in flight may yet turn out to be a stream. */
const STREAM_POLL_MS = 50;
/** Whoever sent the signal may kill the process before the shutdown's own timeout has a chance to say why. */
const WARN_AFTER_MS = 2000;

/** Makes closing Fastify wait for the open requests. Call it after every plugin has loaded. */
export function drainOnClose(fastify: FastifyInstance, open: OpenRequests): void {
  let drained: Promise<void> | undefined;
  // The last preClose hook runs last, so the application has had its chance to end its streams in its own way.
  fastify.addHook('preClose', (done) => {
    drained = drain(fastify, open);
    done();
  });
  // The last onClose hook runs first, so plugins keep their resources until the requests are over.
  fastify.addHook('onClose', async () => drained);
}

/** The routes of the open requests, and how many each has. It gives no URL, since that may hold a secret. */
export function openRoutes(open: OpenRequests): string[] {
  const counts = new Map<string, number>();
  for (const { request } of open.list().reverse()) {
    const label = labelOf(request);
    counts.set(label, (counts.get(label) ?? 0) + 1);
  }
  return [...counts].map(([label, count]) => `${count} ${count === 1 ? 'request' : 'requests'} to ${label}`);
}

/** The server's open connections. Node forgets those that a library has taken over, as for a WebSocket. */
export function trackConnections(fastify: FastifyInstance): ReadonlySet<Socket> {
  const connections = new Set<Socket>();
  fastify.server.on('connection', (socket: Socket) => {
    connections.add(socket.once('close', () => connections.delete(socket)));
  });
  return connections;
}

/** Cuts off whatever outlasted the shutdown's timeout, so that the process can exit. */
export function cutConnections(connections: ReadonlySet<Socket>, open: OpenRequests): void {
  for (const socket of connections) socket.destroy();
  // That leaves out injected requests, and those to a second address of `localhost`.
  for (const { request, reply } of open.list()) {
    reply.raw.destroy();
    if (isUpgrade(request)) request.raw.socket?.destroy();
  }
}

async function drain(fastify: FastifyInstance, open: OpenRequests): Promise<void> {
  const answering = new Set<Socket>();
  for (const { request, reply } of open.list()) {
    // The last response on each connection tells the client not to send another request down it.
    if (!answering.has(request.raw.socket) && !reply.raw.headersSent) reply.raw.shouldKeepAlive = false;
    answering.add(request.raw.socket);
  }

  // Node takes a connection for idle once its response has been ended, and would drop what is still to be sent.
  if (open.list().some(({ reply }) => reply.raw.writableEnded))
    fastify.server.closeIdleConnections = () => {};

  const endStreams = (): void => open.list().forEach(endEventStream);
  const warn = (): void => fastify.log.warn(`Shutdown is waiting for ${openRoutes(open).join(', ')}.`);
  const timers = [setInterval(endStreams, STREAM_POLL_MS).unref(), setTimeout(warn, WARN_AFTER_MS).unref()];
  await open.emptied();
  timers.forEach(clearTimeout);

  // Node would wait for kept-alive connections, and for those that a browser opened and never used.
  // The turn of the event loop lets the server stop accepting first.
  await new Promise(setImmediate);
  fastify.server.closeAllConnections?.();
}

/** A client asks again for a stream that it fetched with GET. The answer to a POST would be lost, so it may finish. */
function endEventStream(current: RequestScope): void {
  const { request, raw } = current.reply;
  if (
    request.method !== 'GET' ||
    raw.socket === null ||
    current.aborted ||
    raw.writableEnded ||
    raw.writableNeedDrain
  )
    return;
  if (!/^text\/event-stream\b/i.test(contentTypeOf(raw))) return;
  // The stream's writer may not have heard yet, and its next write would be an uncaught error.
  raw.on('error', () => {});
  // It learns of the end as it would of a client that left: the connection closes, and the scope is still there.
  const { socket, httpVersionMajor } = request.raw;
  current.hold();
  raw.once('close', () => {
    if (httpVersionMajor === 1) socket.destroySoon?.();
    setImmediate(() => current.release());
  });
  raw.end();
}

function contentTypeOf(raw: FastifyReply['raw']): string {
  // Of the headers that are given to `writeHead` in HTTP/1, Node keeps only the text that it sent.
  const { _header: sent } = raw as { _header?: unknown };
  const type =
    typeof sent === 'string' ? /^content-type: *(.*)/im.exec(sent)?.[1] : raw.getHeader('content-type');
  return String(type);
}

function labelOf(request: FastifyRequest): string {
  const route = routeOf(request);
  if (route === undefined) return 'no route';
  const endpoint = `${request.method} ${route.path}`;
  return route.name === route.path ? endpoint : `the route "${route.name}" (${endpoint})`;
}
