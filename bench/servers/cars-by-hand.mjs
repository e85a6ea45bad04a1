// The routes of cars-purvey.mjs on Fastify and MikroORM alone. It has no filter language: a parameter does that job.
import { createRequire } from 'node:module';
import { MikroORM } from '@mikro-orm/postgresql';
import { Car, carSchema, Company } from './cars.mjs';

// The very Fastify that Purvey runs on, and not NestJS's copy.
const fastify = createRequire(import.meta.resolve('@purvey/fastify'))('fastify')();
const orm = await MikroORM.init({ clientUrl: process.argv[2], entities: [Company, Car] });

const present = ({ id, model, year, company }) => ({
  id,
  model,
  year,
  company: { id: company.id, name: company.name },
});

fastify.get('/cars', async ({ query }) => {
  const [page, pageSize] = [Number(query.page), Number(query.pageSize)];
  const [cars, total] = await orm.em.fork().findAndCount(
    Car,
    { year: { $gte: Number(query.from) } },
    {
      populate: ['company'],
      orderBy: { year: 'desc', id: 'asc' },
      limit: pageSize,
      offset: (page - 1) * pageSize,
    },
  );
  return { items: cars.map(present), total, page, pageSize, pageCount: Math.ceil(total / pageSize) };
});

fastify.post('/cars', async ({ body }, reply) => {
  const { data, error } = carSchema.safeParse(body);
  if (error) return reply.code(422).send({ errors: error.issues });
  const em = orm.em.fork();
  const company = await em.findOne(Company, data.company);
  if (!company) return reply.code(422).send({ errors: ['There is no such company.'] });
  const car = em.create(Car, { ...data, company });
  await em.flush();
  reply.code(201).header('location', `/cars/${car.id}`);
  return present(car);
});

process.send(await fastify.listen({ host: '127.0.0.1', port: 0 }));
process.once('disconnect', () => process.exit());
