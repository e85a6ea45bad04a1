export * from '@purvey/domain';
