import type { CriteriaGroup } from './criteria-group.js';

// Listing every path of entities that refer to each other grows exponentially. So the keys that a call
// really has (`K`) are each walked on demand, to any depth, and only short paths are listed, for completion.

/** An operator, as written after a path or listed under `allow`. */
export type Operator = Equality | Ordering | Pattern | Containing | Membership | Range | NullTest;
type Equality = '=' | '!=' | '<>' | 'not';
type Ordering = '<' | '<=' | '>' | '>=';
type Pattern = `${'' | 'not '}${'' | 'i'}${'like' | 'starts with' | 'ends with'}`;
type Containing = `${'' | 'not '}${'' | 'i'}contains`;
type Membership = 'in' | 'not in';
type Range = 'between' | 'not between';
type NullTest = 'is null' | 'is not null';

type Scalar = string | number | bigint | boolean | Date | Uint8Array | readonly unknown[];

/** Looks through a `Collection` or a `Ref`. One member tells each apart; comparing whole classes is slow. */
type Unwrap<V> = V extends Scalar
  ? V
  : V extends { getItems(check?: boolean): (infer E)[] }
    ? E
    : V extends { unwrap(): infer E }
      ? NonNullable<E>
      : V;

type Target<T, F extends keyof T> = Unwrap<NonNullable<T[F]>>;

type FieldName<T> = {
  [F in keyof T & string]: NonNullable<T[F]> extends (...args: never) => unknown ? never : F;
}[keyof T & string];

type Below<Depth> = Depth extends 2 ? 1 : 0;

/** The paths that take at most `Depth` steps through relations and embeddables. */
type PathsTo<T, Depth> = {
  [F in FieldName<T>]: Depth extends 0
    ? F
    : Target<T, F> extends Scalar
      ? F
      : string extends keyof Target<T, F>
        ? F
        : F | `${F}.${PathsTo<Target<T, F>, Below<Depth>> & string}`;
}[FieldName<T>];

/** A path of `T` of up to three names. Longer ones are valid too, but are not listed. */
export type Path<T> = PathsTo<T, 2> & string;

/** What a key is worth when it cannot be right. No value fits it, and the compiler prints the reason. */
interface Mistake<Reason> {
  readonly mistake: Reason;
}

/** The type at the end of a path. It is `unknown` inside a JSON list, and inside JSON whose type names no fields. */
type At<T, P> = P extends `${infer F}.${infer Rest}`
  ? F extends keyof T
    ? Target<T, F> extends Scalar
      ? Target<T, F> extends readonly unknown[]
        ? unknown
        : Mistake<`${F} has no fields`>
      : At<Target<T, F>, Rest>
    : NoField<T, F>
  : P extends FieldName<T>
    ? Target<T, P>
    : NoField<T, P>;

type NoField<T, F> = [keyof T] extends [never] ? unknown : Mistake<`unknown field ${F & string}`>;

/** The type of an entity's key where its name is a usual one, and otherwise anything that a key can be. */
type KeyOf<E> = E extends { id?: infer Id }
  ? unknown extends Id
    ? unknown
    : Comparable<NonNullable<Id>>
  : string | number | bigint | readonly unknown[] | Partial<Record<keyof E, string | number | bigint>>;

/** What may be compared with a property of type `V`. */
type Comparable<V> = V extends Date
  ? Date | string
  : V extends bigint
    ? bigint | number | `${bigint}`
    : V extends boolean
      ? boolean
      : V extends Scalar
        ? Unbranded<V>
        : V | { unwrap(): V } | KeyOf<V>;

/** Drops MikroORM's `Opt` and `Hidden` marks, but keeps the members of an enum. */
type Unbranded<V> = V extends string
  ? keyof V extends keyof string
    ? V
    : string
  : V extends number
    ? keyof V extends keyof number
      ? V
      : number
    : V;

/** Inside a JSON column whose type says nothing, any simple value goes. */
type Operand<V, O> = unknown extends V
  ? unknown
  : [V] extends [Mistake<unknown>]
    ? V
    : O extends '' | Equality
      ? Comparable<V> | null | readonly (Comparable<V> | null)[]
      : O extends Ordering
        ? Comparable<V>
        : O extends Membership
          ? readonly (Comparable<V> | null)[] | readonly [readonly (Comparable<V> | null)[]]
          : O extends Range
            ? readonly Comparable<V>[]
            : O extends Pattern | Containing
              ? V extends readonly (infer Item)[]
                ? O extends Containing
                  ? Comparable<NonNullable<Item>>
                  : Mistake<`${O} applies to text`>
                : V extends number | bigint | boolean | Date
                  ? Mistake<`${O} applies to text`>
                  : string
              : O extends NullTest
                ? true | null | readonly []
                : O extends 'is' | 'is not'
                  ? null
                  : Mistake<`unknown operator ${O & string}`>;

type Trim<S> = S extends ` ${infer R}` ? Trim<R> : S extends `${infer R} ` ? Trim<R> : S;

/** A key that holds more than a path and an operator. It is checked at run time only. */
type Expression =
  | `${string}${'?' | ':' | '(' | "'" | '"' | '\n' | '\t' | ' and ' | ' or ' | ' AND ' | ' OR '}${string}`
  | `${'not' | 'NOT'} ${string}`;

type ValueFor<T, K> = string extends K
  ? unknown
  : K extends Expression
    ? unknown
    : K extends `${infer P} ${infer O}`
      ? Operand<At<T, P>, Trim<Lowercase<O>>>
      : K extends `${string}${'=' | '<' | '>'}`
        ? unknown
        : Operand<At<T, K>, ''>;

type Listed<T> = Path<T> | `${PathsTo<T, 1> & string} ${Operator}`;

type Conditions<T> = unknown extends T
  ? { readonly [key: string]: unknown }
  : { readonly [P in Listed<T>]?: ValueFor<T, P> };

/** The keys that a variable declared as `Criteria<T>` may have unchecked: expressions and long paths. */
type Unlisted = Expression | `${string}.${string}.${string}`;

/** From a list, `K` also picks up the members of `Array`, two of which every object has as well. */
type Given<T, K extends PropertyKey> = {
  readonly [P in K]?: unknown extends T
    ? unknown
    : P extends 'toString' | 'toLocaleString'
      ? unknown
      : Unlisted extends K
        ? unknown
        : ValueFor<T, P>;
};

/**
 * What to search for: an expression, an object of conditions, a group, or a list of these, which is ANDed.
 * `K` is the object keys in use, and is inferred wherever criteria are passed.
 */
export type Criteria<T, K extends PropertyKey = Unlisted> =
  // The compiler works out every property of a union's first object type, so the small one leads.
  CriteriaGroup<T> | string | (Conditions<T> & Given<T, K>) | readonly Criteria<T, K>[];

/** A sort direction. */
export type Direction = LowerDirection | Uppercase<LowerDirection>;
type LowerDirection = 'asc' | 'desc' | `${'' | 'asc ' | 'desc '}nulls ${'first' | 'last'}`;

type Directions<T> = { readonly [P in Path<T>]?: Direction } & {
  readonly [deep: `${string}.${string}.${string}.${string}`]: Direction;
};

/** `{ year: 'desc' }`, text such as `'-year,model'`, or a list of either. */
export type OrderBy<T> = string | Directions<T> | readonly (string | Directions<T>)[];

type PathList<T> = readonly (Path<T> | (string & {}))[];
type OperatorsByPath = { readonly [path: string]: true | readonly Operator[] };

/**
 * The only paths that may be used: a list, a map of path to `true` or to the operators it may take, or one of
 * these for each use. A use that is left out allows nothing.
 */
export type Allow<T> =
  | PathList<T>
  | OperatorsByPath
  | {
      readonly filter?: PathList<T> | OperatorsByPath;
      readonly sort?: PathList<T>;
      readonly populate?: PathList<T>;
    };

/** What the server may set a property of type `V` to: a value, or for a relation its entities or their keys. */
export type Settable<V> = V extends { getItems(check?: boolean): (infer E)[] }
  ? V | readonly Comparable<E>[]
  : V extends null | undefined
    ? V
    : V | Comparable<Unwrap<V>>;

/** `T`, with the root alias as one more way to reach itself. */
export type Aliased<T, Alias extends string> = [Alias] extends [never] ? T : T & Record<Alias, T>;
