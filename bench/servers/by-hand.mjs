import { createRequire } from 'node:module';
import { Counter, Greeting } from './greeting.mjs';

// The very Fastify that Purvey uses, and not the copy that Nest brings into this folder.
const fastify = createRequire(import.meta.resolve('@purvey/fastify'))('fastify');

const counter = new Counter();
const server = fastify().get('/hello/:name', (request) => new Greeting(counter, request).body());
process.send(await server.listen({ host: '127.0.0.1', port: 0 }));
process.once('disconnect', () => process.exit());
