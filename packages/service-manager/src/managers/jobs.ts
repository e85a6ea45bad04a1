// The work that `runInScope` runs, which closing waits for.
import type { Registry } from '../resolution/registry.js';
import type { Job } from '../resolution/runtime.js';
import { ManagedScope } from './scope.js';

/** Calls `work` in a new, current scope, and disposes the scope when it has finished. */
export async function runJob(
  registry: Registry,
  values: object | undefined,
  work: (scope: unknown) => unknown,
): Promise<unknown> {
  const { runtime } = registry;
  const scope = new ManagedScope(registry, values);
  const job: Job = { work, startedIn: runtime.scope, onEnd: undefined };
  scope.mayFinish = true;
  runtime.jobs.set(scope, job);
  try {
    let result: unknown;
    try {
      result = await scope.run(() => work(scope));
    } catch (error) {
      await scope.dispose().catch((closing: AggregateError) => {
        const errors = [error, ...(closing.errors as unknown[])];
        throw new AggregateError(errors, 'The work failed, and so did closing its scope.', { cause: error });
      });
      throw error;
    }
    await scope.dispose();
    return result;
  } finally {
    runtime.jobs.delete(scope);
    for (const notify of job.onEnd ?? []) notify();
  }
}

/** The jobs that use the manager's services, apart from those that the caller is part of. */
export function otherJobs(registry: Registry): Map<ManagedScope, Job> {
  const { jobs, scope: current } = registry.runtime;
  const uses = (other?: Registry): boolean =>
    other !== undefined && (other === registry || uses(other.parent));
  const others = new Map([...(jobs as Map<ManagedScope, Job>)].filter(([scope]) => uses(scope.registry)));
  for (let own = current; own; own = jobs.get(own)?.startedIn) others.delete(own as ManagedScope);
  return others;
}

/** Waits until the manager has no other jobs, those that they begin included, or until the time `deadline`. */
export async function finishJobs(registry: Registry, deadline: number): Promise<void> {
  for (let left; (left = deadline - performance.now()) > 0;) {
    const jobs = [...otherJobs(registry).values()];
    if (jobs.length === 0) return;
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([
      Promise.all(jobs.map((job) => new Promise<void>((resolve) => (job.onEnd ??= []).push(resolve)))),
      new Promise((resolve) => (timer = setTimeout(resolve, Math.min(left, 2 ** 31 - 1)))),
    ]);
    clearTimeout(timer);
  }
}
