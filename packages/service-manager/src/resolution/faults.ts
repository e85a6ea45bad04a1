// The text of every error that resolving or validating can report.
import { declarationOf, type Entry, placeOf, type Traits } from '../definitions/definition.js';
import type { Mistake } from '../definitions/injections.js';
import { backwardsAliasFix } from '../definitions/merged-definitions.js';
import { type Details, formatMessage, type Problem, ServiceError, type ServiceErrorCode } from '../errors.js';
import { describeValue, isName, type Name, nameLabel, nearest } from '../names.js';
import { type Frame, trailOf } from './frame.js';
import type { Registry, Service } from './registry.js';

/** One step of a request: a service, or a name that nothing provides. */
export type Step = Entry | { readonly name: Name; readonly label: string };

/** An error before it is worded, so that it can be worded again for another caller's path. */
export interface Fault {
  code: ServiceErrorCode;
  headline: string;
  trail: readonly Step[];
  /** For a cycle, every step of the request, which may go on beyond `trail`. */
  uncut?: readonly Step[];
  details: Details;
  thrown?: { cause: unknown };
}

export const MAX_DEPTH = 1000;
const SHOWN_STEPS = 12;

export function problemOf({ code, headline, trail, details }: Fault): Problem {
  const labels = trail.map((step) => step.label);
  if (labels.length > SHOWN_STEPS * 2) {
    labels.splice(SHOWN_STEPS, labels.length - SHOWN_STEPS * 2, `(${labels.length - SHOWN_STEPS * 2} more)`);
  }
  const chain = labels.length > 1 ? labels.join(' -> ') : undefined;
  const message = formatMessage(code, headline, { 'Needed by': chain, ...details });
  return { code, path: trail.map((step) => step.name), message };
}

const faults = new WeakMap<object, Fault>();

export function errorOf(fault: Fault): ServiceError {
  const error = new ServiceError(problemOf(fault), fault.thrown);
  faults.set(error, fault);
  return error;
}

/** The fault behind an error that `errorOf` made. */
export function faultOf(error: unknown): Fault | undefined {
  return faults.get(error as object);
}

function declared(step: Step | undefined): string | undefined {
  return step && 'kind' in step ? declarationOf(step) : undefined;
}

function last(trail: readonly Step[]): Step {
  return trail[trail.length - 1]!;
}

/** A fault of the last step of `trail`, whose label `headline` is given. */
function fault(
  code: ServiceErrorCode,
  trail: readonly Step[],
  headline: (label: string) => string,
  fix: string,
): Fault {
  return {
    code,
    headline: headline(last(trail).label),
    trail,
    details: { Declared: declared(last(trail)), Fix: fix },
  };
}

function similarNames(registry: Registry, label: string): string {
  const known: string[] = [];
  for (let source: Registry | undefined = registry; source; source = source.fallback) {
    for (const entry of source.services.values()) known.push(nameLabel(entry.name));
    for (const [plugins, entry] of source.plugins) {
      const prefix = (entry?.source as { prefix?: string } | undefined)?.prefix;
      if (!prefix || !label.startsWith(prefix)) continue;
      for (const { name } of plugins.services.values()) known.push(prefix + nameLabel(name));
    }
  }
  return nearest(label, known)
    .map((name) =>
      name === label ? `"${name}" (another class, symbol or string of that name)` : `"${name}"`,
    )
    .join(', ');
}

/** `requesters` is the trail up to the missing name. Suggestions cost a pass over every name. */
export function notFound(registry: Registry, name: Name, requesters: readonly Step[], suggest = true): Fault {
  const label = isName(name) ? nameLabel(name) : describeValue(name);
  const requester = requesters.at(-1);
  const asked = requesters.every((step) => (step as Entry).kind === 'alias');
  const where = registry.rules ? ` in the plugin manager "${registry.rules.name}"` : '';
  // An alias that replaced a definition and leads nowhere was probably meant the other way round.
  const suspects = suggest ? [...registry.services.values()] : [];
  const backwards = suspects.find(
    (entry) => entry.kind === 'alias' && entry.source === name && entry.replaced,
  );
  let fix = 'correct the name, or add a factory or alias for it.';
  if (!isName(name))
    fix = 'ask for a string, a symbol or a class; if the name is imported, look for an import cycle.';
  else if (backwards) fix = backwardsAliasFix(backwards);
  else if (registry.rules && registry.context.services.has(name)) {
    fix = `the application has a service "${label}", but a plugin manager serves only its own plugins.`;
  }
  return {
    code: asked ? 'SERVICE_NOT_FOUND' : 'MISSING_DEPENDENCY',
    headline: isName(name)
      ? `Nothing provides "${label}"${where}.`
      : `The name asked for${where} is ${label}.`,
    trail: [...requesters, { name, label: registry.qualify(label) }],
    details: {
      Declared: declared(requester),
      Similar: suggest ? similarNames(registry, label) : '',
      Fix: fix,
    },
  };
}

export function notSupplied(trail: readonly Step[]): Fault {
  const needed = trail.slice(0, -1).some((step) => (step as Entry).kind !== 'alias');
  const fix = `pass "${last(trail).label}" when opening the scope, or add a factory for it.`;
  return fault(
    needed ? 'MISSING_DEPENDENCY' : 'SERVICE_NOT_FOUND',
    trail,
    (label) => `This scope was not given "${label}".`,
    fix,
  );
}

export function notBuildable(trail: readonly Step[]): Fault {
  const headline = (label: string): string =>
    `"${label}" is a ready value, so there is nothing to build it with.`;
  return fault('SERVICE_NOT_FOUND', trail, headline, 'use get(), or define it with a factory.');
}

export function missingSetting(path: string, similar: string[], requesters: readonly Step[]): Fault {
  return {
    code: 'MISSING_DEPENDENCY',
    headline: `The config has no setting "${path}".`,
    trail: [...requesters, { name: path, label: `setting ${path}` }],
    details: {
      Declared: declared(requesters.at(-1)),
      Similar: similar.map((name) => `"${name}"`).join(', '),
      Fix: 'add it to the config, or give setting() a fallback.',
    },
  };
}

export function unknownSubject(registry: Registry, name: Name, { origin, ...traits }: Traits): Fault {
  const label = nameLabel(name);
  const keys = Object.keys(traits).map((key) => `"${key}"`);
  const inherited = registry.fallback?.find(name);
  return {
    code: 'INVALID_CONFIG',
    headline: `"${label}" is listed under ${keys.join(' and ')}, but this manager does not create it.`,
    trail: [{ name, label: registry.qualify(label) }],
    details: {
      Declared: placeOf(origin),
      Similar: inherited ? undefined : similarNames(registry, label),
      Fix: 'correct the name, or list it in the manager that defines it.',
    },
  };
}

export function idleDisposer(entry: Entry): Fault {
  const headline = `"${entry.label}" is listed under "disposers", but an unshared service is never closed.`;
  return badDeclaration([entry], {
    headline,
    fix: 'make it scoped or shared, or close it where it is used.',
  });
}

export function notPluginManager(trail: readonly Step[]): Fault {
  return fault(
    'INVALID_CONFIG',
    trail,
    (label) => `"${label}" is not a plugin manager.`,
    'declare it under "pluginManagers".',
  );
}

export function causeText(cause: unknown): string {
  const text =
    cause instanceof Error
      ? `${cause.name}: ${cause.message}`
      : typeof cause === 'string'
        ? cause
        : describeValue(cause);
  return text.replace(/(:\/\/[^\s:/@]*:)\S*@/g, '$1***@').replaceAll('\n', `\n${' '.repeat(13)}`);
}

/** It is a SyntaxError when the stack ends inside a regular expression, so none is used here. */
function isStackOverflow(error: unknown): boolean {
  return (
    error instanceof Error &&
    ['call stack size', 'Stack overflow'].some((text) => error.message.includes(text))
  );
}

export function notCreated(trail: readonly Step[], cause: unknown): Fault {
  if (trail.length > 100 && isStackOverflow(cause)) return tooDeep(trail);
  const details = { Declared: declared(last(trail)), Cause: causeText(cause) };
  return {
    code: 'SERVICE_NOT_CREATED',
    headline: `Creating "${last(trail).label}" failed.`,
    trail,
    details,
    thrown: { cause },
  };
}

export function returnedNothing(trail: readonly Step[], what: string): Fault {
  const fix = 'return the service, or null for "no value".';
  return fault('SERVICE_NOT_CREATED', trail, (label) => `${what} of "${label}" returned undefined.`, fix);
}

export function tooDeep(trail: readonly Step[]): Fault {
  const headline = `The dependencies of "${trail[0]!.label}" are nested too deeply: ${trail.length} levels.`;
  const details = {
    Fix: 'shorten the chain, make a link of it lazy, or look for a factory that builds without end.',
  };
  return { code: 'SERVICE_NOT_CREATED', headline, trail, details };
}

export function badDeclaration(trail: readonly Step[], { headline, fix }: Mistake): Fault {
  return fault('INVALID_CONFIG', trail, () => headline, fix);
}

/** The trail is cut where it first comes back to a step. */
export function circular(steps: readonly Step[]): Fault {
  const seen = new Set<unknown>();
  // An abstract factory's service may be made up anew by each lookup.
  const end = (steps as Entry[]).findIndex(
    (step) =>
      step.kind !== 'alias' && seen.size === seen.add(step.kind === 'abstract' ? step.label : step).size,
  );
  const trail = end < 0 ? steps : steps.slice(0, end + 1);
  const fix = 'remove one of these dependencies, or make one service lazy.';
  return {
    ...fault('CIRCULAR_DEPENDENCY', trail, (label) => `"${label}" depends on itself.`, fix),
    uncut: steps,
  };
}

export function captive(trail: readonly Step[], captor: Entry): Fault {
  const { label } = last(trail);
  return {
    code: 'CAPTIVE_DEPENDENCY',
    headline: `The shared service "${captor.label}" would keep one scope's "${label}" for all of them.`,
    trail,
    details: {
      Declared: declarationOf(captor),
      Fix: (last(trail) as Entry).lazy
        ? `use "${label}" in a method, not while "${captor.label}" is being created.`
        : `make "${captor.label}" scoped, or make "${label}" lazy too, so that it follows the current scope.`,
    },
  };
}

export function noScope(trail: readonly Step[]): Fault {
  const fix = 'do this inside runInScope(), or ask a scope from createScope().';
  return fault('NO_SCOPE', trail, (label) => `"${label}" is scoped, and no scope is open.`, fix);
}

export function notReady(trail: readonly Step[]): Fault {
  const fix = `use getAsync(), or list "${last(trail).label}" under "eager" and await start().`;
  return fault(
    'ASYNC_SERVICE',
    trail,
    (label) => `"${label}" is created asynchronously and is not ready.`,
    fix,
  );
}

export function disposed(what: 'manager' | 'scope', trail: readonly Step[]): Fault {
  const subject = trail.length > 0 ? `, so "${last(trail).label}" is out of reach` : '';
  const fix = what === 'scope' ? 'await the work before the scope ends, or open a scope for it.' : undefined;
  return {
    code: 'DISPOSED',
    headline: `The ${what} has been disposed${subject}.`,
    trail,
    details: { Fix: fix },
  };
}

/** What is wrong with `plugin` by the rules of its manager, if anything is. */
export function invalidPlugin(entry: Service, plugin: unknown, frame?: Frame): Fault | undefined {
  const rules = entry.registry.rules!;
  let reason: string | undefined;
  let thrown: Fault['thrown'];
  try {
    if (rules.instanceOf && !(plugin instanceof rules.instanceOf))
      reason = `takes only instances of ${rules.instanceOf.name}`;
    else if (rules.validate && !(rules.validate(plugin) ?? true)) reason = 'refuses it';
  } catch (cause) {
    reason = 'refuses it';
    thrown = { cause };
  }
  if (!reason) return undefined;
  return {
    code: 'INVALID_PLUGIN',
    headline: `"${nameLabel(entry.name)}" is ${describeValue(plugin)}, and the plugin manager "${rules.name}" ${reason}.`,
    trail: trailOf(frame?.parent, entry),
    details: { Declared: declarationOf(entry), Cause: thrown && causeText(thrown.cause) },
    thrown,
  };
}
