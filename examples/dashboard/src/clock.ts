import { defineModule } from '@purvey/application';

/** The time, as a service that a test can replace. */
export interface Clock {
  now(): Date;
}

export const DAY = 86_400_000;

export const systemClock: Clock = { now: () => new Date() };

export const clockModule = defineModule({
  name: 'clock',
  config: { serviceManager: { services: { clock: systemClock } } },
});
