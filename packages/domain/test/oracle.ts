/**
 * The finder's documented meaning, worked out on plain objects. It shares no code with the finder,
 * and goes the other way about it: it binds related rows one by one and uses three-valued logic directly.
 */
export type Row = Record<string, unknown>;
export type Value = string | number | boolean | null;

export type Leaf = { path: string; negated: boolean } & (
  | { op: '=' | '<' | '<=' | '>' | '>=' | 'like' | 'ilike'; value: Value }
  | { op: 'in' | 'between'; value: Value[] }
);
export type Formula = Leaf | { op: 'and' | 'or'; parts: Formula[] } | { op: 'not'; part: Formula };

type Truth = boolean | null;
/** The row that each to-many path stands for at the moment; '' is the root. */
type Bound = ReadonlyMap<string, Row>;

const COLLECTIONS = new Set(['comments', 'tags', 'posts']);

export function matches(formula: Formula, row: Row): boolean {
  return truth(formula, new Map([['', row]])) === true;
}

function truth(formula: Formula, bound: Bound): Truth {
  if (formula.op === 'not') return negate(truth(formula.part, bound));
  const open = openCollection(formula, bound);
  if (open !== undefined) {
    const rows = (read(open, bound) ?? []) as Row[];
    return rows.some((row) => truth(formula, new Map(bound).set(open, row)) === true);
  }
  if (!('parts' in formula)) return compare(formula, read(formula.path, bound));
  if (formula.op === 'or') return any(members(formula).map((part) => truth(part, bound)));
  const parts = members(formula);
  const groups = Map.groupBy(parts, (part) => openCollection(part, bound) ?? part);
  return all(
    [...groups.values()].map((same) => truth(same.length > 1 ? { op: 'and', parts: same } : same[0]!, bound)),
  );
}

/** Brackets that change nothing are dropped. */
function members(group: { op: 'and' | 'or'; parts: Formula[] }): Formula[] {
  return group.parts.map(unbracket).flatMap((part) => (part.op === group.op ? members(part) : [part]));
}

function unbracket(formula: Formula): Formula {
  if (!('parts' in formula)) return formula;
  const parts = members(formula);
  return parts.length === 1 ? parts[0]! : { op: formula.op, parts };
}

/** The to-many path, not yet bound to a row, that the whole formula is about. */
function openCollection(formula: Formula, bound: Bound): string | undefined {
  if (formula.op === 'not') return undefined;
  if ('parts' in formula) {
    const found = new Set(members(formula).map((part) => openCollection(part, bound)));
    return found.size === 1 ? [...found][0] : undefined;
  }
  const names = formula.path.split('.');
  const asksIfEmpty = formula.value === null;
  return names
    .map((_, index) => names.slice(0, index + 1))
    .filter((prefix) => COLLECTIONS.has(prefix.at(-1)!) && !(asksIfEmpty && prefix.length === names.length))
    .map((prefix) => prefix.join('.'))
    .find((prefix) => !bound.has(prefix));
}

function read(path: string, bound: Bound): unknown {
  let value: unknown = bound.get('');
  const names = path.split('.');
  names.forEach((name, index) => {
    const last = index === names.length - 1;
    const chosen = bound.get(names.slice(0, index + 1).join('.'));
    value = (last ? undefined : chosen) ?? (value as Row | null)?.[name] ?? null;
    if (last && chosen) value = { chosen, rows: value };
  });
  return value;
}

function compare(leaf: Leaf, found: unknown): Truth {
  const { chosen, rows } = (found ?? {}) as { chosen?: Row; rows?: Row[] };
  const subject = chosen === undefined ? found : leaf.value === null ? rows : chosen;
  const result = positive(leaf, scalar(subject));
  return leaf.negated ? negate(result) : result;
}

/** A related row stands for its id; an empty collection or embeddable is null. */
function scalar(found: unknown): Value {
  if (typeof found !== 'object' || found === null) return found as Value;
  if ('id' in found) return found.id as Value;
  return Object.values(found).some((value) => value !== null) ? true : null;
}

function positive(leaf: Leaf, actual: Value): Truth {
  if (leaf.op === 'in') return any(leaf.value.map((value) => positive({ ...leaf, op: '=', value }, actual)));
  if (leaf.value === null) return actual === null;
  if (actual === null) return null;
  switch (leaf.op) {
    case 'between':
      return actual >= leaf.value[0]! && actual <= leaf.value[1]!;
    case '=':
      return actual === leaf.value;
    case '<':
      return actual < leaf.value;
    case '<=':
      return actual <= leaf.value;
    case '>':
      return actual > leaf.value;
    case '>=':
      return actual >= leaf.value;
    default: {
      const pattern = String(leaf.value).replaceAll('%', '.*').replaceAll('_', '.');
      return new RegExp(`^${pattern}$`, leaf.op === 'ilike' ? 'i' : '').test(String(actual));
    }
  }
}

const negate = (value: Truth): Truth => (value === null ? null : !value);
const any = (values: Truth[]): Truth => (values.includes(true) ? true : values.includes(null) ? null : false);
const all = (values: Truth[]): Truth => negate(any(values.map(negate)));

/** Sorts as PostgreSQL does, with null above every value, and then by id. */
export function sorted(rows: Row[], order: [path: string, direction: 'asc' | 'desc'][]): Row[] {
  return rows.toSorted((a, b) => {
    for (const [path, direction] of [...order, ['id', 'asc'] as const]) {
      const [x, y] = [a, b].map((row) => scalar(read(path, new Map([['', row]])))) as [Value, Value];
      if (x !== y) return (x === null || (y !== null && x > y) ? 1 : -1) * (direction === 'asc' ? 1 : -1);
    }
    return 0;
  });
}
