/** The default event map: any name, with any parameters. A typed map gives each name its parameters. */
export type AnyEvents = Record<string, Record<string, unknown>>;

/** What a listener receives. All listeners of one trigger get the same object. */
export interface Event<Params = Record<string, unknown>, Target = unknown, Name extends string = string> {
  readonly name: Name;
  /** The object that the event is about, usually the one that triggered it. */
  readonly target: Target;
  /** The caller's own object, so a change is seen by later listeners and by the caller. */
  readonly params: Params;
  /** Ends the trigger once the current listener has returned. */
  stopPropagation(): void;
}

/** Hears an event. What it returns is collected in the trigger's results. */
export type Listener<Params = Record<string, unknown>, Target = unknown, Name extends string = string> = (
  event: Event<Params, Target, Name>,
) => unknown;

/** Undoes one attachment. Calling it again does nothing. */
export type Detach = () => void;

/** What shared listeners are filed under. A class stands for its name. */
export type Identifier = string | (abstract new (...args: never[]) => unknown);

/** The names in an event map. */
export type EventName<Events> = keyof Events & string;

/** The events heard under a name, as a union that `event.name` narrows when the name is `*`. */
export type EventOf<Events, Name extends string, Target = unknown> = Name extends '*'
  ? { [Each in EventName<Events>]: Event<Events[Each], Target, Each> }[EventName<Events>]
  : Event<Events[Name & keyof Events], Target, Name>;

/** With a map, the map decides what a listener gets. Without one, the listener's own annotation does. */
export type ListenerFor<
  Events,
  Name extends string,
  Target,
  OwnParams,
  OwnTarget,
> = string extends keyof Events
  ? Listener<OwnParams, OwnTarget>
  : (event: EventOf<Events, Name, Target>) => unknown;

/** A trigger's target and parameters. They may be left out unless the map requires a parameter. */
export type TriggerArguments<Events, Name extends keyof Events, Target> = string extends keyof Events
  ? [target?: Target, params?: unknown]
  : Record<never, never> extends Events[Name]
    ? [target?: Target, params?: Events[Name]]
    : undefined extends Events[Name]
      ? [target?: Target, params?: Events[Name]]
      : [target: Target, params: Events[Name]];
