// Reads what Inversify's decorators record. Inversify exports no reader, so its keys and shapes are repeated here.
import { LazyServiceIdentifier } from 'inversify';
import { isAsyncFunction } from '../config/hooks.js';
import { type Class, isName, type Name, nameLabel } from '../names.js';
import { badName, type Mistake } from '../resolution/plan.js';

const CLASS_METADATA = '@inversifyjs/core/classMetadataReflectKey';
const INJECTABLE_FLAG = '@inversifyjs/core/classIsInjectableFlagReflectKey';
export const MULTIPLE = 0;
export const SINGLE = 1;
const UNMANAGED = 2;

/** One injected parameter or property. */
export interface Element {
  kind: number;
  value: Name;
  optional: boolean;
  name: string | number | symbol | undefined;
  tags: Map<string | number | symbol, unknown>;
}

/** An element with its place: a parameter's index or a property's key. */
export interface Injection extends Element {
  place: number | string | symbol;
}

export interface ClassMetadata {
  constructorArguments: (Element | undefined)[];
  properties: Map<string | symbol, Element>;
  lifecycle: { postConstructMethodNames: Set<string | symbol>; preDestroyMethodNames: Set<string | symbol> };
  scope: string | undefined;
}

/** Everything that a class asks for, with what it inherits. */
export interface Injections {
  /** Plain names, which the service manager resolves. */
  own: Injection[];
  /** Named, tagged and multi injections, and plain Inversify bindings, which Inversify resolves. */
  foreign: Injection[];
  parameterCount: number;
  postConstruct: (string | symbol)[];
  /** A `@postConstruct` method is an `async` function. */
  async: boolean;
  /** Inversify has nothing to resolve or call. */
  plain: boolean;
  /** `own` is exactly the constructor's parameters, in order. */
  parametersOnly: boolean;
  mistake: Mistake | undefined;
}

// Importing Inversify installs these.
const reflect = Reflect as unknown as {
  getOwnMetadata(key: string, target: object): unknown;
  defineMetadata(key: string, value: unknown, target: object): void;
};

function metadataOf(type: object): ClassMetadata | undefined {
  return reflect.getOwnMetadata(CLASS_METADATA, type) as ClassMetadata | undefined;
}

export function defineMetadata(type: object, metadata: ClassMetadata): void {
  reflect.defineMetadata(CLASS_METADATA, metadata, type);
}

export function isInjectable(type: unknown): boolean {
  return typeof type === 'function' && reflect.getOwnMetadata(INJECTABLE_FLAG, type) === true;
}

/** The scope in `@injectable(scope)`. */
export function declaredScope(type: unknown): string | undefined {
  return typeof type === 'function' ? metadataOf(type)?.scope : undefined;
}

/** A class and its bases, the class first. */
function lineage(type: unknown): Class[] {
  const types: Class[] = [];
  for (; typeof type === 'function' && type !== Function.prototype; type = Object.getPrototypeOf(type)) {
    types.push(type as Class);
  }
  return types;
}

const preDestroyCache = new WeakMap<object, (string | symbol)[] | null>();

/** The names of an instance's `@preDestroy` methods, a subclass's first. */
export function preDestroyMethods(instance: object): (string | symbol)[] | undefined {
  const prototype = Object.getPrototypeOf(instance) as object | null;
  if (prototype === null) return undefined;
  let names = preDestroyCache.get(prototype);
  if (names === undefined) {
    const all = lineage(prototype.constructor).flatMap((type) => [
      ...(metadataOf(type)?.lifecycle.preDestroyMethodNames ?? []),
    ]);
    preDestroyCache.set(prototype, (names = all.length > 0 ? [...new Set(all)] : null));
  }
  return names ?? undefined;
}

/** `isBinding` tells which names belong to plain Inversify bindings. */
export function readInjections(type: Class, isBinding: (name: Name) => boolean): Injections {
  const types = lineage(type);
  // A class with no parameters of its own passes on whatever its base takes.
  const declarer = types.find((each) => each.length > 0 || metadataOf(each)?.constructorArguments.length);
  const declared = (declarer && metadataOf(declarer)?.constructorArguments) ?? [];
  const required = declarer === type || declared.length > 0 ? declarer!.length : 0;
  const properties = new Map<string | symbol, Element>();
  const postConstruct = new Set<string | symbol>();
  for (const metadata of types.map(metadataOf).reverse()) {
    for (const [key, element] of metadata?.properties ?? []) properties.set(key, element);
    for (const key of metadata?.lifecycle.postConstructMethodNames ?? []) postConstruct.add(key);
  }

  const injections: Injections = {
    own: [],
    foreign: [],
    parameterCount: declared.length,
    postConstruct: [...postConstruct],
    async: [...postConstruct].some((key) =>
      isAsyncFunction((type.prototype as Record<PropertyKey, unknown>)[key]),
    ),
    plain: false,
    parametersOnly: false,
    mistake: undefined,
  };
  const add = (place: Injection['place'], element: Element | undefined): void => {
    if (element?.kind === UNMANAGED) return;
    const where = `${typeof place === 'number' ? `Parameter ${place + 1}` : `Property "${String(place)}"`} of ${nameLabel(type)}`;
    if (element?.kind !== SINGLE && element?.kind !== MULTIPLE) {
      injections.mistake ??= {
        headline: `${where} has no declared dependency.`,
        fix: 'add @inject(name), or use construct(). A parameter for the options of build() needs a default value.',
        unlessBuilt: required === 1 && declared.length === 0 && place === 0,
      };
      return;
    }
    const value: unknown = LazyServiceIdentifier.is(element.value) ? element.value.unwrap() : element.value;
    if (!isName(value)) return void (injections.mistake ??= badName(where, value));
    const qualified = element.kind === MULTIPLE || element.name !== undefined || element.tags.size > 0;
    injections[qualified || isBinding(value) ? 'foreign' : 'own'].push({ ...element, value, place });
  };
  for (let index = 0; index < Math.max(required, declared.length); index++) add(index, declared[index]);
  for (const [key, element] of properties) add(key, element);
  const { own, foreign } = injections;
  injections.plain = foreign.length + postConstruct.size === 0;
  injections.parametersOnly =
    own.length === declared.length && own.every(({ place }, index) => place === index);
  return injections;
}

/** The names that a class's decorators inject, inherited ones included. */
export function declaredDependencies(type: Class): Name[] {
  const { own, foreign } = readInjections(type, () => false);
  return [...own, ...foreign].map(({ value }) => value);
}
