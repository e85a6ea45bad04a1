/** A value kept on objects of other people's classes, which nothing else can see. */
export interface PrivateField<Owner extends object, Value> {
  get(owner: Owner | undefined): Value | undefined;
  set(owner: Owner, value: Value | undefined): void;
}

/** A subclass's fields are added to whatever its base's constructor returns. */
class Returning {
  constructor(owner: object) {
    return owner;
  }
}

/**
 * Serves as a WeakMap for what lives as long as a request. V8's quick collections keep a WeakMap's values, and so
 * would move each request's entity manager, with all its entities, to the old generation.
 */
export function privateField<Owner extends object, Value>(): PrivateField<Owner, Value> {
  return class Field extends Returning {
    #value: Value | undefined;

    static get(owner: Owner | undefined): Value | undefined {
      return typeof owner === 'object' && owner !== null && #value in owner ? owner.#value : undefined;
    }

    static set(owner: Owner, value: Value | undefined): void {
      (#value in owner ? owner : new Field(owner)).#value = value;
    }
  };
}
