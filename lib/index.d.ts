export * from '@purvey/service-manager';
export * from '@purvey/events';
export * from '@purvey/application';
