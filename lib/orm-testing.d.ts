export * from '@purvey/orm/testing';
