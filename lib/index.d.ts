export * from '@purvey/service-manager';
export * from '@purvey/events';
export * from '@purvey/application';

// TypeScript loses an augmentation made through `export *` if one on the original module follows it, as
// that of purvey/orm may. It does not once the original has been augmented, which these empty ones see to.
/* eslint-disable @typescript-eslint/no-empty-object-type */
declare module '@purvey/service-manager' {
  interface Services {}
  interface BuiltInServices {}
}
declare module '@purvey/application' {
  interface ApplicationConfig {}
}
