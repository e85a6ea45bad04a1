import type { AsyncResource } from 'node:async_hooks';
import type { Entry } from '../definitions/definition.js';
import type { Store } from '../instances/store.js';

/** Carries a value through a promise, which would otherwise unwrap a service that has a `then`. */
export interface Box {
  value: unknown;
}

/** What only a creation that has had to wait has. */
export interface Suspension {
  /** Settles once the creation has ended and its instance is kept. */
  promise: Promise<Box>;
  /** The other creations that wait for this one, each with the way to make it stop. */
  joiners: Map<Frame, (error: unknown) => void>;
  /** The async contexts of all who wait for it. */
  callers: AsyncResource[];
}

/** Leads to a frame until its creation ends. A timer or a kept locator must not keep a request's path alive. */
export interface FrameReference {
  frame: Frame | undefined;
}

/** A scope, as resolving needs it. */
export type ScopeStore = Store<Frame>;

/** One step of a request. The chain of its parents words errors, and shows cycles and captive dependencies. */
export class Frame {
  /**
   * A creation is `creating`, and then `created` or `failed`. An `alias` only adds a name to the path. The others add
   * none: a `request` by name, the step into a `scope`, and the step to a `lazy` service, which breaks a cycle.
   */
  declare state: 'creating' | 'created' | 'failed' | 'alias' | 'request' | 'scope' | 'lazy';
  /** A frame that adds no name has its parent's, and the first `request` has none. */
  declare readonly entry: Entry;
  /** How many creations lead to this frame, itself included. */
  declare depth: number;
  declare readonly parent: Frame | undefined;
  /** Set when the request named a scope or is for a scoped service. Otherwise the current one applies. */
  declare readonly scope: ScopeStore | undefined;
  declare mayWait: boolean;
  declare readonly options: object | undefined;
  /** The shared service that would keep whatever is resolved here. */
  declare captor: Entry | undefined;
  /** Who closes what is made. With none, the caller does. */
  declare owner: Store<Frame> | undefined;
  /** Whether the result becomes the instance of a shared or scoped service. */
  declare kept: boolean;
  /** It is resolving what it declares, and no code of the user's has run for it yet. */
  declare declaring: boolean;
  /** The real object, to be closed if an initializer, delegator or plugin rule then fails. */
  declare product: unknown;
  declare reference: FrameReference | undefined;
  declare suspension: Suspension | undefined;

  // One is made for each creation. Its fields are assigned here, since initializers would be a further call.
  constructor(
    entry: Entry,
    parent: Frame | undefined,
    scope: ScopeStore | undefined,
    mayWait: boolean,
    options?: object,
  ) {
    this.state = 'creating';
    this.entry = entry;
    this.depth = parent === undefined ? 1 : parent.depth + 1;
    this.parent = parent;
    this.scope = scope;
    this.mayWait = mayWait;
    this.options = options;
    this.captor = parent?.captor;
    this.kept = this.declaring = false;
    this.owner = this.product = this.reference = this.suspension = undefined;
  }

  /** The frame that a request by name comes from, on behalf of `parent` if there is one. */
  static request(parent: Frame | undefined, scope: ScopeStore | undefined, mayWait: boolean): Frame {
    if (parent !== undefined && parent.scope === scope && parent.mayWait === mayWait) return parent;
    const frame = new Frame(parent?.entry as Entry, parent, scope, mayWait);
    frame.state = 'request';
    frame.depth--;
    return frame;
  }

  /** A creation that this frame asks for, and that nobody keeps. */
  child(entry: Entry, options?: object): Frame {
    return new Frame(entry, this, this.scope, this.mayWait, options);
  }

  /** A further step that creates nothing. */
  step(state: 'alias' | 'scope' | 'lazy', entry = this.entry): Frame {
    const frame = new Frame(entry, this, state === 'scope' ? undefined : this.scope, this.mayWait);
    frame.state = state;
    frame.depth--;
    // A factory may open a scope of its own and use scoped services in it, even when its product is shared.
    if (state === 'scope') frame.captor = undefined;
    return frame;
  }

  get hasEnded(): boolean {
    return this.state === 'created' || this.state === 'failed';
  }

  get isInPath(): boolean {
    return this.state !== 'request' && this.state !== 'scope' && this.state !== 'lazy';
  }

  /**
   * Work that has to wait anyway goes on from here on an empty stack. An overflow inside an async function can
   * leave a rejection unhandled, and so end the process.
   */
  get isDeep(): boolean {
    return this.depth > 50;
  }
}

/** The creation that a frame belongs to. */
export function creationOf(frame: Frame | undefined): Frame | undefined {
  while (frame && frame.state !== 'creating' && !frame.hasEnded) frame = frame.parent;
  return frame;
}

/** The entries from the first request to `frame`, and then `more`. */
export function trailOf<T = never>(frame: Frame | undefined, ...more: T[]): (Entry | T)[] {
  const entries: Entry[] = [];
  for (; frame; frame = frame.parent) if (frame.isInPath) entries.push(frame.entry);
  return [...entries.reverse(), ...more];
}
