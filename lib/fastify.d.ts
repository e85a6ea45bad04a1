export * from '@purvey/fastify';
