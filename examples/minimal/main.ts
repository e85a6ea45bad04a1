import { call, construct, ServiceManager, setting } from '@purvey/service-manager';

class Mailer {
  from: string;
  constructor(from: string) {
    this.from = from;
  }
}

const welcome = (mailer: Mailer, user: string) => `${mailer.from} welcomes ${user}`;

const services = new ServiceManager<{ config: object; mailer: Mailer; user: string; welcome: string }>({
  services: { config: { mail: { from: 'hello@example.com' } } },
  factories: {
    mailer: construct(Mailer, [setting('mail.from')]),
    welcome: call(welcome, ['mailer', 'user']), // a misspelt name or a wrong type does not compile
  },
  scoped: ['user', 'welcome'], // one of each per request
});

await services.runInScope({ user: 'a visitor' }, () => console.log(services.get('welcome')));
await services.dispose();
