import { defineModule } from '@purvey/application';
import { construct, setting } from '@purvey/service-manager';
import { type Clock, Greeter } from './greeter.js';

declare module '@purvey/service-manager' {
  interface Services {
    clock: Clock;
    greeter: Greeter;
  }
}

export const greetingModule = defineModule({
  name: 'greeting',
  config: {
    greeting: { audience: 'stranger' },
    serviceManager: {
      services: { clock: { now: () => new Date() } },
      factories: { greeter: construct(Greeter, ['clock', setting('greeting.audience')]) },
    },
  },
});
