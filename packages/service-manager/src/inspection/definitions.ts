import type { Hook } from '../definitions/hooks.js';
import { fold, type Name } from '../names.js';
import type { Registry } from '../resolution/registry.js';
import type { Origin, ServiceKind } from '../types.js';

/** A registered name, as the config gave it. */
export interface ServiceDefinition {
  name: Name;
  kind: ServiceKind;
  origin?: Origin;
  /** The value, class, recipe, factory, `Deferred`, alias's target or entry of `pluginManagers`. */
  source: unknown;
  /** Innermost first. */
  delegators: { source: unknown; origin?: Origin }[];
}

/** What `definitions()` returns. */
export interface ServiceDefinitions {
  listed: ServiceDefinition[];
  /** Whether other strings may be served too, by an abstract factory, `canonicalNames` or a parent. */
  open: boolean;
}

export function definitions({ services, abstractFactories, key, fallback }: Registry): ServiceDefinitions {
  const listed = [...services.values()].map(({ name, kind, origin, source, traits }) => {
    const hooks = kind === 'value' ? [] : (traits?.delegators ?? []);
    const delegators = hooks.map((hook) => ({ source: hook.given, origin: hook.origin }));
    return { name, kind, origin, source: kind === 'factory' ? (source as Hook).given : source, delegators };
  });
  return { listed, open: abstractFactories.length > 0 || key === fold || fallback !== undefined };
}
