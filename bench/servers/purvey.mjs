import { bootstrap } from '@purvey/application';
import { httpModule } from '@purvey/fastify';
import { construct } from '@purvey/service-manager';
import { Counter, Greeting } from './greeting.mjs';

class HelloController {
  constructor(greeting) {
    this.greeting = greeting;
  }

  show() {
    return this.greeting.body();
  }
}

const app = await bootstrap({
  modules: [httpModule],
  config: {
    http: { host: '127.0.0.1', port: 0, logger: false },
    serviceManager: {
      factories: { counter: construct(Counter, []), greeting: construct(Greeting, ['counter', 'request']) },
      scoped: ['greeting'],
    },
    controllers: { factories: { hello: construct(HelloController, ['greeting']) }, scoped: ['hello'] },
    routes: { hello: { method: 'GET', path: '/hello/:name', controller: 'hello', action: 'show' } },
  },
});
process.send(app.services.get('fastify').listeningOrigin);
process.once('disconnect', () => process.exit());
