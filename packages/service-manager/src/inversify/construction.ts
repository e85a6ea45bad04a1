// Has Inversify construct a decorated class.
//
// Inversify is not given the class but a stand-in with the same metadata, less the dependencies that the service
// manager has resolved already. That keeps scopes, async creation and error paths in one resolver, and keeps
// Inversify from awaiting a dependency or an instance that merely has a `then`.
import type { Container } from 'inversify';
import type { Callable } from '../config/hooks.js';
import type { Entry } from '../entry.js';
import { errorOf, notFound, notReady } from '../faults.js';
import type { Name } from '../names.js';
import { type Frame, trailOf } from '../resolution/frame.js';
import type { Plan } from '../resolution/plan.js';
import { awaitResult, instantiate, isNativePromise } from '../resolution/production.js';
import { type Bridge, STAND_IN } from './bridge.js';
import { defineMetadata, type Injections, SINGLE } from './metadata.js';
import { constructPlainly, workshopOf } from './workshop.js';

type Instance = Record<PropertyKey, unknown>;
type Constructor = new (...args: unknown[]) => unknown;

/** One construction: what goes in to the stand-in, and what comes out. */
class Job {
  instance: Instance | undefined = undefined;
  /** The `@postConstruct` methods that are still running. */
  finishing: Promise<unknown> | undefined = undefined;
  /** What a `@postConstruct` method threw, kept from Inversify, which would wrap it. */
  failure: { error: unknown } | undefined = undefined;

  constructor(
    readonly plan: Plan,
    readonly values: unknown[],
    readonly options: object | undefined,
  ) {}
}

/** A stand-in's binding, and the container that has it. */
export interface Workbench {
  container: Container;
  id: Name;
  /** Set when the class needs Inversify's own bindings, and so is constructed in the user's container. */
  bridge?: { owner: Bridge; name: symbol };
}

const JOB = Symbol('purvey.job');
const NOTHING: never[] = [];
let nextJob: Job | undefined;

/** Constructs the plan's class. `values` are its dependencies that the service manager resolved. */
export function inject(frame: Frame, plan: Plan, values: unknown[]): unknown {
  const injections = plan.injections!;
  const job = new Job(plan, values, frame.options);
  if (injections.plain) return constructPlainly(workshopOf(frame.entry.registry.runtime), assemble, job);
  if (injections.async && !frame.mayWait) throw errorOf(notReady(trailOf(frame)));
  const { container, id, bridge } = (plan.workbench ??= bindStandIn(
    frame,
    plan.target as Constructor,
    injections,
  ));
  nextJob = job;
  if (bridge === undefined) {
    container.get(id);
    return conclude(frame, job);
  }
  const result = bridge.owner.fetch(frame, id, bridge.name);
  return frame.entry.registry.runtime.chain(frame, result, () => conclude(frame, job));
}

function conclude(frame: Frame, job: Job): unknown {
  if (job.failure !== undefined) throw job.failure.error;
  return job.finishing === undefined ? job.instance : awaitResult(frame, job.finishing, () => job.instance);
}

function takeJob(): Job | undefined {
  const job = nextJob;
  nextJob = undefined;
  return job;
}

function bindStandIn(frame: Frame, type: Constructor, injections: Injections): Workbench {
  const { entry } = frame;
  const { runtime, context } = entry.registry;
  const standIn = makeStandIn(type, injections);
  const owner = injections.foreign.length > 0 ? bridgeFor(entry) : undefined;
  const missing = owner && injections.foreign.find((injection) => !owner.satisfies(injection));
  if (missing) throw errorOf(notFound(context, missing.value, trailOf(frame)));

  const container = owner?.container ?? workshopOf(runtime);
  const bindJob = (): void => {
    if (!container.isCurrentBound(JOB)) container.bind(JOB).toDynamicValue(takeJob).inTransientScope();
  };
  if (!owner) {
    bindJob();
    container.bind(standIn).toSelf();
    return { container, id: standIn };
  }
  owner.bindPrivately(JOB, bindJob);
  // Under the service's own name, so that constraints such as `whenParentIs(name)` hold.
  const name = Symbol(STAND_IN);
  owner.bindPrivately(entry.name, () =>
    container.bind(entry.name).to(standIn).inTransientScope().whenNamed(name),
  );
  return { container, id: entry.name, bridge: { owner, name } };
}

/** The nearest container that the user can have put bindings in. */
export function bridgeFor(entry: Entry): Bridge {
  const { context } = entry.registry;
  let registry: typeof context | undefined = context;
  while (registry && !registry.openBridge) registry = registry.fallback;
  return (registry ?? context).bridge;
}

/** Makes the real instance. `resolved` are the parameters that Inversify resolved. */
function assemble({ plan, values, options }: Job, resolved: unknown[] = NOTHING): Instance {
  const type = plan.target as Constructor;
  const { own, foreign, parameterCount, parametersOnly } = plan.injections!;
  if (parametersOnly && !options) return instantiate(type, values) as Instance;

  const args: unknown[] = parameterCount === 0 && options ? [options] : new Array(parameterCount);
  own.forEach(({ place }, index) => typeof place === 'number' && (args[place] = values[index]));
  // Parameters come before properties in the list.
  resolved.forEach((value, index) => (args[foreign[index]!.place as number] = value));
  const instance = instantiate(type, args) as Instance;
  // An optional property with nothing to inject keeps its initial value.
  own.forEach(
    ({ place }, index) =>
      typeof place !== 'number' && values[index] !== undefined && (instance[place] = values[index]),
  );
  return instance;
}

function makeStandIn(type: Constructor, { foreign, postConstruct }: Injections): Constructor {
  const foreignParameters = foreign.filter(({ place }) => typeof place === 'number');
  const foreignProperties = foreign.filter(({ place }) => typeof place !== 'number');

  const StandIn = class {
    declare [JOB]: Job;
    constructor(job: Job, ...resolved: unknown[]) {
      this[JOB] = job;
      job.instance = assemble(job, resolved);
    }
  };
  Object.defineProperty(StandIn, 'name', { value: type.name });

  type Self = InstanceType<typeof StandIn>;
  for (const { place } of foreignProperties) {
    Object.defineProperty(StandIn.prototype, place, {
      get(this: Self): unknown {
        return this[JOB].instance![place];
      },
      set(this: Self, value: unknown) {
        this[JOB].instance![place] = value;
      },
    });
  }
  for (const key of postConstruct) {
    Object.defineProperty(StandIn.prototype, key, {
      value(this: Self): void {
        const job = this[JOB];
        if (job.failure) return;
        const call = (): unknown => (job.instance![key] as Callable)();
        try {
          const result = job.finishing ? job.finishing.then(call) : call();
          if (isNativePromise(result)) job.finishing = result;
        } catch (error) {
          job.failure = { error };
        }
      },
    });
  }

  defineMetadata(StandIn, {
    constructorArguments: [
      { kind: SINGLE, value: JOB, optional: false, name: undefined, tags: new Map() },
      ...foreignParameters,
    ],
    properties: new Map(
      foreignProperties.map((injection) => [injection.place as string | symbol, injection]),
    ),
    lifecycle: { postConstructMethodNames: new Set(postConstruct), preDestroyMethodNames: new Set() },
    scope: undefined,
  });
  return StandIn as Constructor;
}
