/** The service `clock`. Tests replace it through `overrides`. */
export interface Clock {
  now(): Date;
}

export const systemClock: Clock = { now: () => new Date() };
