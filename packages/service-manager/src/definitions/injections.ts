// What a class asks for through Inversify's decorators, with what it inherits.
import { LazyServiceIdentifier } from 'inversify';
import {
  type ClassMetadata,
  type Element,
  hasEmittedParameters,
  metadataOf,
  MULTIPLE,
  SINGLE,
  UNMANAGED,
} from '../inversify-internals.js';
import { type Class, describeValue, isName, type Name, nameLabel } from '../names.js';
import { forwardsArguments } from './constructor-source.js';

type Key = string | symbol;

/** An element with its place: a parameter's index or a property's key. */
export interface Injection extends Element {
  place: number | Key;
}

/** A mistake in how a class or recipe declares its dependencies. */
export interface Mistake {
  headline: string;
  fix: string;
  /** The constructor's one parameter is undeclared, which is right if `build` gives it options. */
  unlessBuilt?: boolean;
}

export interface Injections {
  /** The parameters, and then the properties. */
  elements: Injection[];
  parameterCount: number;
  postConstruct: Key[];
  mistake: Mistake | undefined;
}

export function badName(place: string, name: unknown): Mistake {
  return {
    headline: `${place} is declared with ${describeValue(name)} for a name.`,
    fix: 'use a string, a symbol or a class; if the name is imported, look for an import cycle.',
  };
}

/** Whether only Inversify can resolve it: a named, tagged or multi injection. */
export function isQualified({ kind, name, tags }: Element): boolean {
  return kind === MULTIPLE || name !== undefined || tags.size > 0;
}

type Part = (metadata: ClassMetadata) => Iterable<unknown>;
const parameters: Part = (metadata) => metadata.constructorArguments.keys();
const properties: Part = (metadata) => metadata.properties.keys();
const postConstruct: Part = (metadata) => metadata.lifecycle.postConstructMethodNames;
const preDestroy: Part = (metadata) => metadata.lifecycle.preDestroyMethodNames;

/**
 * Whether the class has `@injectFromBase` or `@injectFromHierarchy`. They leave no mark but what they copied or,
 * if that was nothing, an empty record that no other decorator would have made.
 */
function choosesFromBase(type: Class, own: ClassMetadata, base: ClassMetadata): boolean {
  const elements = (of: ClassMetadata): unknown[] => [...of.constructorArguments, ...of.properties.values()];
  const methods = [...postConstruct(own), ...preDestroy(own)] as Key[];
  if (elements(own).length + methods.length === 0) return !own.scope && !hasEmittedParameters(type);
  return (
    elements(own).some((element) => element && elements(base).includes(element)) ||
    methods.some(
      (key) => !Object.hasOwn(type.prototype as object, key) && key in Object.getPrototypeOf(type.prototype),
    )
  );
}

/** The class and then its bases, as far as one that chose to leave `part` of its base out. */
function lineage(start: unknown, part: Part): Class[] {
  const types: Class[] = [];
  for (let type = start as Class; typeof type === 'function' && type !== Function.prototype;) {
    types.push(type);
    const base = Object.getPrototypeOf(type) as Class;
    const theirs = base && base !== Function.prototype ? metadataOf(base) : undefined;
    const own = theirs && metadataOf(type);
    const kept = own ? [...part(own)] : [];
    if (own && [...part(theirs)].some((key) => !kept.includes(key)) && choosesFromBase(type, own, theirs))
      break;
    type = base;
  }
  return types;
}

function methodsOf(types: Class[], part: Part): Key[] {
  const all = types.flatMap((type) => metadataOf(type) ?? []).flatMap((metadata) => [...part(metadata)]);
  return all.length === 0 ? [] : ([...new Set(all)] as Key[]);
}

/** The names of a class's `@preDestroy` methods, a subclass's first. */
export function preDestroyMethods(type: unknown): Key[] {
  return methodsOf(lineage(type, preDestroy), preDestroy);
}

/** The class whose parameters `new type()` fills: a class with none of its own passes on what its base takes. */
function declarerOf(type: Class): Class | undefined {
  const types = lineage(type, parameters);
  const index = types.findIndex((each) => each.length > 0 || metadataOf(each)?.constructorArguments.length);
  return index >= 0 && types.slice(0, index).every(forwardsArguments) ? types[index] : undefined;
}

export function readInjections(type: Class): Injections {
  const declarer = declarerOf(type);
  const declared = (declarer && metadataOf(declarer)?.constructorArguments) ?? [];
  const required = declarer === type || declared.length > 0 ? declarer!.length : 0;
  const places = new Map<Injection['place'], Element | undefined>();
  for (let index = 0; index < Math.max(required, declared.length); index++)
    places.set(index, declared[index]);
  for (const each of lineage(type, properties).reverse())
    for (const [key, element] of metadataOf(each)?.properties ?? []) places.set(key, element);

  const elements: Injection[] = [];
  let mistake: Mistake | undefined;
  for (const [place, element] of places) {
    if (element?.kind === UNMANAGED) continue;
    const where = `${typeof place === 'number' ? `Parameter ${place + 1}` : `Property "${String(place)}"`} of ${nameLabel(type)}`;
    if (element?.kind !== SINGLE && element?.kind !== MULTIPLE) {
      mistake ??= {
        headline: `${where} has no declared dependency.`,
        fix: 'add @inject(name), or use construct(). A parameter for the options of build() needs a default value.',
        unlessBuilt: required === 1 && declared.length === 0 && place === 0,
      };
      continue;
    }
    const value: unknown = LazyServiceIdentifier.is(element.value) ? element.value.unwrap() : element.value;
    if (isName(value)) elements.push({ ...element, value, place });
    else mistake ??= badName(where, value);
  }
  const methods = methodsOf(lineage(type, postConstruct).reverse(), postConstruct);
  return { elements, parameterCount: declared.length, postConstruct: methods, mistake };
}

/** The names that a class's decorators inject, inherited ones included. */
export function declaredDependencies(type: Class): Name[] {
  return readInjections(type).elements.map(({ value }) => value);
}

/** One parameter or property that a class's decorators inject. */
export interface DeclaredInjection {
  /** A parameter's index or a property's key. */
  place: number | string | symbol;
  name: Name;
  optional: boolean;
  /** It is not named, tagged or multi. */
  plain: boolean;
}

/** What a class's decorators inject and where, inherited injections included. */
export function declaredInjections(type: Class): DeclaredInjection[] {
  return readInjections(type).elements.map((element) => {
    const { place, value: name, optional } = element;
    return { place, name, optional, plain: !isQualified(element) };
  });
}
