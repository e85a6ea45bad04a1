// The private container, for the classes that need nothing from the user's.
import { Container } from 'inversify';
import type { Runtime } from '../resolution/runtime.js';

let nextMake: ((argument: never) => unknown) | undefined;
let nextArgument: unknown;

/**
 * Stands in for every class that leaves Inversify nothing to resolve or call. With one for each class, V8 could not
 * optimise the call in Inversify that they all pass through.
 */
class PlainStandIn {
  declare readonly instance: unknown;

  constructor() {
    const make = nextMake!;
    const argument = nextArgument;
    nextMake = nextArgument = undefined;
    this.instance = make(argument as never);
  }
}

export function workshopOf(runtime: Runtime): Container {
  if (runtime.workshop === undefined) (runtime.workshop = new Container()).bind(PlainStandIn).toSelf();
  return runtime.workshop;
}

/** Has Inversify construct the plain stand-in, whose instance is `make(argument)`. */
export function constructPlainly<A>(
  workshop: Container,
  make: (argument: A) => unknown,
  argument: A,
): unknown {
  nextMake = make;
  nextArgument = argument;
  return workshop.get(PlainStandIn).instance;
}
