/**
 * The domain services that are declared by hand, which win over those that `purvey types` finds:
 *
 * ```ts
 * declare module '@purvey/domain' {
 *   interface DomainServices { Company: CompanyService }
 * }
 * ```
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface DomainServices {}

type Generated = Purvey.Plugins extends { DomainServiceLoader: infer Found } ? Found : Record<never, never>;

/** Name → type, for the declared and the generated names. A service whose type cannot be seen is a `Base`. */
export type KnownDomainServices<Base> = DomainServices & {
  [Name in keyof Generated as Exclude<Name, keyof DomainServices>]: unknown extends Generated[Name]
    ? Base
    : Generated[Name];
};

/** Once any name is known, a literal name must be one of them. Run-time text always passes. */
export type DomainServiceName<Name extends string> = string extends Name
  ? Name
  : [keyof DomainServices | keyof Generated] extends [never]
    ? Name
    : Name & (keyof DomainServices | keyof Generated);

/** The type of the domain service called `Name`, which is `Base` unless more is known. */
export type DomainServiceOf<Name, Base> = Name extends keyof KnownDomainServices<Base>
  ? KnownDomainServices<Base>[Name]
  : Base;
