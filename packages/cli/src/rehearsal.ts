import type { GraphNode, Name, Problem, ServiceError } from '@purvey/service-manager';
import { errorText } from './failure.js';
import type { Loaded } from './project.js';

/** A service that only its real caller can create. */
export interface Skipped {
  name: string;
  reason: string;
}

interface Outcome {
  problems: Problem[];
  skipped: Skipped[];
}

/** The part of a manager, of services or of plugins, that is used here. */
interface Source {
  names(): Name[];
  getAsync(name: Name): Promise<unknown>;
}

/** Starts an application and creates its services: the shared ones, then the others in one scope. */
export async function rehearse(loaded: Loaded): Promise<Outcome> {
  const { app, purvey } = loaded;
  const problemsOf = (error: unknown): Problem[] =>
    error instanceof purvey.ServiceError
      ? [...error.problems]
      : [
          {
            code: 'SERVICE_NOT_CREATED',
            path: [],
            message: `The application did not start: ${errorText(error)}`,
          },
        ];

  try {
    await app.start();
  } catch (error) {
    return { problems: problemsOf(error), skipped: [] };
  }
  const problems = await app.services.start({ all: true }).then((): Problem[] => [], problemsOf);
  const skipped: Skipped[] = [];
  const { nodes } = app.services.graph();
  const supplied = nodes.filter(({ kind }) => kind === 'supplied').map(({ name }) => name);

  await app.services.runInScope({}, async () => {
    for (const { source, name, node } of shortLived(loaded, nodes)) {
      try {
        const instance = await source.getAsync(name);
        // Only a use wakes a lazy service.
        if (node.lazy) Reflect.ownKeys(instance as object);
        if (node.lifetime === 'unshared') await dispose(instance);
      } catch (error) {
        const reason = error instanceof purvey.ServiceError ? excuse(error, node, supplied) : undefined;
        if (reason) skipped.push({ name: node.name, reason });
        // One broken service fails all that need it, and is reported once.
        else problems.push(...problemsOf(error).filter((found) => !problems.some(sameCulprit(found))));
      }
    }
  });
  return { problems, skipped };
}

/** The scoped and unshared services and plugins. */
function* shortLived(
  { app, purvey }: Loaded,
  all: GraphNode[],
): Generator<{ source: Source; name: Name; node: GraphNode }> {
  const nodes = new Map(all.map((node) => [node.name, node]));
  const sources: [prefix: string, source: Source][] = [['', app.services]];
  for (const [prefix, source] of sources) {
    for (const name of source.names()) {
      const node = nodes.get(prefix + purvey.nameLabel(name));
      if (!node || node.kind === 'alias' || node.kind === 'supplied') continue;
      if (node.kind === 'pluginManager' && !prefix)
        sources.push([`${node.name}/`, app.services.pluginManager(name)]);
      else if (node.lifetime !== 'shared') yield { source, name, node };
    }
  }
}

/** Why a failure is no fault of the wiring: it comes of what a request or a caller of `build` would bring. */
function excuse(error: ServiceError, node: GraphNode, supplied: string[]): string | undefined {
  const last = error.path.at(-1);
  const culprit = typeof last === 'function' ? last.name : String(last);
  if (supplied.includes(culprit)) return `it needs "${culprit}", which its scope supplies.`;
  const ownFailure = node.lifetime === 'unshared' && error.path.length === 1;
  if (ownFailure && error.cause instanceof TypeError)
    return `it seems to need options (${error.cause.message}).`;
  return undefined;
}

function sameCulprit(found: Problem): (other: Problem) => boolean {
  return (other) => found.path.length > 0 && other.path.at(-1) === found.path.at(-1);
}

async function dispose(instance: unknown): Promise<void> {
  const disposable = instance as Partial<AsyncDisposable & Disposable> | null | undefined;
  await (disposable?.[Symbol.asyncDispose] ?? disposable?.[Symbol.dispose])?.call(disposable);
}
