export { LazyListenerAggregate, ListenerAggregate, type LazyEventListenerDefinition } from './aggregates.js';
export { EventError, type EventErrorCode } from './errors.js';
export { EventManager, type EventManagerOptions } from './event-manager.js';
export { lazyListener, type LazyListenerDefinition, type ListenerLocator } from './lazy-listener.js';
export type { EventResults } from './results.js';
export { SharedEventManager } from './shared-event-manager.js';
export type { AnyEvents, Detach, Event, EventName, EventOf, Identifier, Listener } from './types.js';
