export interface Clock {
  now(): Date;
}

export const systemClock: Clock = { now: () => new Date() };

export class Greeter {
  constructor(
    private readonly clock: Clock,
    private readonly audience: string,
  ) {}

  greet(): string {
    const morning = this.clock.now().getHours() < 12;
    return `${morning ? 'Good morning' : 'Hello'}, ${this.audience}!`;
  }
}
