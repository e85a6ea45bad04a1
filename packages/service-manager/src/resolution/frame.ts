import type { Entry, Slot } from '../entry.js';
import type { Step } from '../faults.js';
import type { Box, Context } from './runtime.js';
import type { ScopeState } from './scope.js';

/** What only an async creation has. */
export interface Suspension {
  /** Settles once the creation has finished and its slot is filled. */
  promise: Promise<Box>;
  /** The other creations that wait for this one, each with the way to make it stop. */
  joiners: Map<Frame, (error: unknown) => void>;
}

/**
 * One creation under way. The chain of parents is the request's path: it words errors, and finds cycles
 * and captive dependencies.
 */
export class Frame {
  /** The shared service that would keep whatever is resolved here. */
  captor: Entry | undefined;
  readonly depth: number;
  /**
   * `creating` and then `done` for a real creation. A `link`, such as an alias, only adds a name to the
   * path. A `door` into a scope adds none, and nor does a `gate` to a lazy service, behind which a cycle is harmless.
   */
  state: 'creating' | 'done' | 'link' | 'door' | 'gate' = 'creating';
  /** Where the instance is to be kept. With none, it is the caller's. */
  slot: Slot | undefined = undefined;
  /** The real object, kept so that it can be closed if an initializer, delegator or plugin rule then fails. */
  product: unknown = undefined;
  context: Context | undefined = undefined;
  suspension: Suspension | undefined = undefined;
  failed = false;

  /** `scope` is set when the request named one or is for a scoped service. Otherwise the current one applies. */
  constructor(
    readonly entry: Entry,
    readonly parent: Frame | undefined,
    public scope: ScopeState | undefined,
    public mayWait: boolean,
    readonly options: object | undefined,
  ) {
    this.captor = entry.lifetime === 'shared' ? entry : parent?.captor;
    this.depth = parent === undefined ? 1 : entry.kind === 'alias' ? parent.depth : parent.depth + 1;
  }

  static link(entry: Entry, parent: Frame | undefined, scope: ScopeState | undefined): Frame {
    const frame = new Frame(entry, parent, scope, parent?.mayWait ?? true, undefined);
    frame.state = 'link';
    return frame;
  }

  /** A factory may open a scope of its own and use scoped services in it, even when its product is shared. */
  static door(parent: Frame): Frame {
    const frame = Frame.link(parent.entry, parent, undefined);
    frame.state = 'door';
    frame.captor = undefined;
    return frame;
  }

  static gate(parent: Frame): Frame {
    const frame = Frame.link(parent.entry, parent, parent.scope);
    frame.state = 'gate';
    frame.captor = parent.captor;
    return frame;
  }

  /**
   * Work that has to wait anyway goes on from here on an empty stack. An overflow inside an async function can
   * leave a rejection unhandled, and so end the process.
   */
  get isDeep(): boolean {
    return this.depth > 50;
  }

  /**
   * Whether asking for it from further down closes a cycle. Work that a failed creation began goes on,
   * and would otherwise begin that creation again without end.
   */
  get isUnfinished(): boolean {
    return this.state === 'creating' || this.failed;
  }

  get isInPath(): boolean {
    return this.state !== 'door' && this.state !== 'gate';
  }
}

/** The real creation that a frame belongs to. */
export function creationOf(frame: Frame | undefined): Frame | undefined {
  while (frame && frame.state !== 'creating' && frame.state !== 'done') frame = frame.parent;
  return frame;
}

/** The steps from the first request to `frame`, and then `more`. */
export function trailOf(frame: Frame | undefined, ...more: Step[]): Step[] {
  const steps: Step[] = [];
  for (; frame; frame = frame.parent) if (frame.isInPath) steps.push(frame.entry);
  return [...steps.reverse(), ...more];
}
