import type { Context } from '../context.js';
import { Failure, FINE, PROBLEMS, similarLine } from '../failure.js';
import type { Framework } from '../framework.js';

/** One value at the end of a branch. Code and class instances are only named, as in `[class Mailer]`. */
interface Leaf {
  path: string[];
  value: unknown;
  named: boolean;
}

/** Lists the merged config, or the part under `key`, a value to a line, with where each was set. */
export async function config({ project, terminal, json }: Context, key?: string): Promise<number> {
  const { app, purvey } = await project.load();
  // Masking starts from the root, so that a secret key hides all that is under it, whichever part is asked for.
  // An older copy of Purvey has only the function.
  const masked = app.maskSecrets?.(app.config) ?? purvey.maskSecrets(app.config);
  const all = [...leaves(masked, [], purvey)].map((leaf) => ({
    ...leaf,
    key: leaf.path.join('.'),
  }));
  const listed = all.filter((leaf) => key === undefined || `${leaf.key}.`.startsWith(`${key}.`));
  if (key !== undefined && listed.length === 0) {
    const keys = all.flatMap(({ path }) => path.map((_, end) => path.slice(0, end + 1).join('.')));
    throw new Failure(`The config has no key "${key}".${similarLine(purvey.nearest(key, keys))}`, PROBLEMS);
  }

  const originOf = ({ path }: Leaf): string => app.originOf(path) ?? '';
  if (json) {
    terminal.json(listed.map((leaf) => ({ key: leaf.key, value: leaf.value, origin: originOf(leaf) })));
  } else {
    const text = ({ value, named }: Leaf): string => (named ? String(value) : JSON.stringify(value));
    terminal.table(
      ['Key', 'Value', 'Set by'],
      listed.map((leaf) => [leaf.key, text(leaf), originOf(leaf)]),
    );
  }
  return FINE;
}

function* leaves(value: unknown, path: string[], purvey: Framework): Generator<Leaf> {
  const children = childrenOf(value);
  if (children === undefined) {
    const name = purvey.isRecipe(value) ? '[recipe]' : nameOf(value);
    if (value !== undefined) yield { path, value: name ?? value, named: name !== undefined };
  } else if (children.length === 0) {
    yield { path, value: Array.isArray(value) ? [] : {}, named: false };
  }
  for (const [key, child] of children ?? []) {
    yield* leaves(child, [...path, typeof key === 'function' ? key.name : String(key)], purvey);
  }
}

function childrenOf(value: unknown): [key: unknown, child: unknown][] | undefined {
  if (Array.isArray(value) || value instanceof Map) return [...value.entries()];
  if (typeof value !== 'object' || value === null) return undefined;
  if (![null, Object.prototype].includes(Object.getPrototypeOf(value))) return undefined;
  return Reflect.ownKeys(value).map((key) => [key, Reflect.get(value, key)]);
}

/** Text for what JSON cannot hold. The fields of an instance are never read: they may be secret. */
function nameOf(value: unknown): string | undefined {
  if (typeof value === 'function') {
    const kind = Function.prototype.toString.call(value).startsWith('class') ? 'class' : 'function';
    return `[${[kind, value.name].filter(Boolean).join(' ')}]`;
  }
  if (value instanceof Date) return value.toJSON() ?? 'Invalid Date';
  if (typeof value === 'object' && value !== null && !(value instanceof RegExp)) {
    return `[${value.constructor?.name || 'object'}]`;
  }
  const fitsJson = value === null || ['string', 'boolean'].includes(typeof value) || Number.isFinite(value);
  return fitsJson ? undefined : String(value);
}
