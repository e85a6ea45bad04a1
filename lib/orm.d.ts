export * from '@purvey/orm';
