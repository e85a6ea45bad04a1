import { defineModule } from '@purvey/application';
import { construct, setting } from '@purvey/service-manager';
import { Greeter, systemClock } from './greeter.js';

export const greetingModule = defineModule({
  name: 'greeting',
  config: {
    greeting: { audience: 'stranger' },
    serviceManager: {
      services: { clock: systemClock },
      factories: { greeter: construct(Greeter, ['clock', setting('greeting.audience')]) },
    },
  },
});
