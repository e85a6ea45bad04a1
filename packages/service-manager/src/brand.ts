/**
 * Makes `instanceof type` hold for the instances of another copy of this package too. A plugin can bring a copy of
 * its own, and a test runner can load one as CommonJS beside the ES module.
 */
export function brand(type: { prototype: object }, name: string): void {
  const mark = Symbol.for(`purvey.${name}`);
  Object.defineProperty(type.prototype, mark, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, value);
      // Asked of the prototype, since a lazy proxy wakes when it is asked for a property.
      return typeof value === 'object' && value !== null && Object.getPrototypeOf(value)?.[mark] === true;
    },
  });
}
