// The async context that a creation runs in, where it must differ from its caller's.
import { creationOf, type Frame } from './frame.js';
import type { Make } from './registry.js';
import { type Runtime, storage, WAIT } from './runtime.js';

/**
 * Whatever is made for a shared service is made outside every context of the caller who happened to ask first, so
 * that its timers and sockets inherit no scope, transaction or other state of that request.
 */
export function outsideRequest(runtime: Runtime, make: Make): Make {
  return (frame) => (mustLeave(frame) ? runtime.home.runInAsyncScope(make, undefined, frame) : make(frame));
}

/** A shared service that declares this one has left the request already, if it has run no code of its own since. */
function mustLeave({ captor, parent }: Frame): boolean {
  const asker = creationOf(parent);
  return captor !== undefined && !(asker?.declaring && asker.entry === asker.captor);
}

/** Has the context carry the frame, so that a request made after an `await` is still known to be part of it. */
export function traced(runtime: Runtime, make: Make): Make {
  return (frame) => {
    // This is what `storage.run` does, without the stack frames that a long chain of services cannot spare.
    const outer = storage.getStore();
    storage.enterWith(runtime.contextOf(frame.scope ?? runtime.scope, (frame.reference ??= { frame })));
    try {
      return make(frame);
    } finally {
      storage.enterWith(outer);
    }
  };
}

/**
 * For the code of a scoped service, which sees its scope as the current one. Tracing is dear, and is left out from
 * the second creation on, for as long as none has had to wait.
 */
export function inOwnScope(runtime: Runtime, make: Make): Make {
  const trace = traced(runtime, make);
  const enter: Make = (frame: Frame) => storage.run(runtime.contextOf(frame.scope), make, frame);
  let waits: boolean | undefined;
  return (frame) => {
    if (!frame.kept) return make(frame);
    const result = (waits !== false ? trace : runtime.scope === frame.scope ? make : enter)(frame);
    waits ||= result === WAIT;
    return result;
  };
}
