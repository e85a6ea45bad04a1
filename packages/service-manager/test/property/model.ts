// The rules of resolution, as the manual states them. Nothing here knows how the manager works.
import type { ServiceErrorCode } from '@purvey/service-manager';
import type { Blueprint } from './blueprint.js';

export interface Instance {
  label: string;
  /** A function stands for a lazy proxy, and is given the current scope. */
  needs: (Instance | Sleeper | undefined)[];
  /** What closing it records, in order. */
  closes: string[];
}

export type Store = Map<number, Instance>;
type Sleeper = (scope: Store | undefined) => Instance;

interface Request {
  scope: Store | undefined;
  /** A shared service would keep what is resolved. */
  captured: boolean;
  creating: string[];
}

export class Refusal extends Error {
  constructor(
    readonly code: ServiceErrorCode,
    readonly culprit: number,
  ) {
    super(code);
  }
}

/** A manager for wirings with nothing async, where the rules decide every outcome. */
export class Model {
  readonly shared: Store = new Map();
  /** The label of each instance, in the order made. */
  readonly made: string[] = [];
  readonly #attempts: number[];

  constructor(private readonly blueprint: Blueprint) {
    this.#attempts = blueprint.map(() => 0);
    this.#give(this.shared, 'value', '');
  }

  open(id: number): Store {
    return this.#give(new Map(), 'supplied', `@${id}`);
  }

  get(index: number, scope: Store | undefined): Instance | Sleeper {
    return this.#resolve(index, { scope, captured: false, creating: [] });
  }

  build(index: number, scope: Store | undefined): Instance {
    const kind = this.blueprint[index]?.kind;
    if (!kind || kind === 'value' || kind === 'supplied') throw new Refusal('SERVICE_NOT_FOUND', index);
    return this.#create(index, false, { scope, captured: false, creating: [] });
  }

  #give(store: Store, kind: string, suffix: string): Store {
    this.blueprint.forEach((service, index) => {
      if (service.kind === kind) store.set(index, { label: `s${index}${suffix}`, needs: [], closes: [] });
    });
    return store;
  }

  #resolve(index: number, request: Request): Instance | Sleeper {
    const service = this.blueprint[index];
    if (!service)
      throw new Refusal(request.creating.length ? 'MISSING_DEPENDENCY' : 'SERVICE_NOT_FOUND', index);
    if (!service.lazy) return this.#real(index, request);
    if (service.lifetime !== 'unshared')
      return (scope) => this.#real(index, { scope, captured: false, creating: [] });
    let own: Instance | undefined;
    return () => (own ??= this.#real(index, { ...request, creating: [] }));
  }

  #real(index: number, request: Request): Instance {
    const { lifetime } = this.blueprint[index]!;
    if (lifetime === 'unshared') return this.#create(index, false, request);
    if (lifetime === 'scoped' && request.captured) throw new Refusal('CAPTIVE_DEPENDENCY', index);
    const store = lifetime === 'shared' ? this.shared : request.scope;
    if (!store) throw new Refusal('NO_SCOPE', index);
    if (!store.has(index))
      store.set(index, this.#create(index, true, { ...request, captured: lifetime === 'shared' }));
    return store.get(index)!;
  }

  #create(index: number, kept: boolean, request: Request): Instance {
    const { needs, failures, delegator, disposer } = this.blueprint[index]!;
    const key = `${index} ${kept}`;
    if (request.creating.includes(key)) throw new Refusal('CIRCULAR_DEPENDENCY', index);
    const inner = { ...request, creating: [...request.creating, key] };
    const given = needs.map(({ to, optional }) =>
      optional && !this.blueprint[to] ? undefined : this.#resolve(to, inner),
    );
    const attempt = ++this.#attempts[index]!;
    if (attempt <= failures) throw new Refusal('SERVICE_NOT_CREATED', index);

    const label = `s${index}#${attempt}`;
    const layers = delegator === 'none' ? [label] : [label, `wrapped ${label}`];
    this.made.push(...layers);
    return { label: layers.at(-1)!, needs: given, closes: disposer ? layers.slice(-1) : layers };
  }
}

/**
 * The faults that lie in the way of a request, whatever the order of events. With `throughLazy`, also those that
 * waking its proxies would meet.
 */
export function faultsOf(
  blueprint: Blueprint,
  start: number,
  { inScope, throughLazy }: { inScope: boolean; throughLazy: boolean },
): Set<ServiceErrorCode> {
  const faults = new Set<ServiceErrorCode>();
  const woken = new Set<string>();
  const visit = (index: number, captured: boolean, creating: [number, boolean][]): void => {
    const service = blueprint[index];
    if (!service) return void faults.add(creating.length ? 'MISSING_DEPENDENCY' : 'SERVICE_NOT_FOUND');
    if (service.lazy) {
      captured &&= service.lifetime === 'unshared';
      if (!throughLazy || woken.has(`${index} ${captured}`)) return;
      woken.add(`${index} ${captured}`);
      creating = [];
    }
    if (service.lifetime === 'scoped' && (captured || !inScope))
      return void faults.add(captured ? 'CAPTIVE_DEPENDENCY' : 'NO_SCOPE');
    const earlier = creating.filter(([other]) => other === index);
    if (earlier.length > 0) faults.add('CIRCULAR_DEPENDENCY');
    // An unshared service that comes round again under a shared one makes its scoped needs captive too.
    if (earlier.some(([, before]) => before === captured || service.lifetime !== 'unshared')) return;
    for (const { to, optional } of service.needs) {
      if (blueprint[to] || !optional)
        visit(to, captured || service.lifetime === 'shared', [...creating, [index, captured]]);
    }
  };
  visit(start, false, []);
  return faults;
}
