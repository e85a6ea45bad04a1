export * from '@purvey/resources';
