import { EntityService, input } from '@purvey/domain';
import { expect } from 'chai';
import { z } from 'zod';
import { Customer, Order, refusal, useShop } from './shop.js';

class Customers extends EntityService<Customer> {
  readonly entity = Customer;
  override readonly input = 'customer';
  override readonly writable = ['name', 'email', 'joinedAt'];
}

class Orders extends EntityService<Order> {
  readonly entity = Order;
  override readonly writable = ['customer', 'reference', 'tags', 'lines', 'lines.product', 'lines.quantity'];
}

class Drafts extends EntityService<Order> {
  readonly entity = Order;
  override readonly writable = ['customer'];
}

class Labelled extends EntityService<Order> {
  readonly entity = Order;
  override readonly input = { schema: z.object({ customer: z.int(), reference: z.array(z.int()) }) };
  override readonly strategies = {
    reference: { hydrate: (parts: unknown) => (parts as number[]).map((part) => part.toFixed()).join('-') },
  };
}

describe('creating and updating from input', () => {
  const messages = { objectNotUnique: 'We know %value% already.' };
  const shop = useShop({
    inputs: {
      factories: {
        customer: input({
          schema: z.object({
            name: z.string().trim(),
            email: z.email('No address.').optional(),
            joinedAt: z.string().optional(),
          }),
          validators: {
            name: { name: 'UniqueObject', options: { entity: Customer, fields: 'name', messages } },
          },
        }),
      },
    },
    domainServices: { invokables: { Customers, Orders, Drafts, Labelled }, entities: { Customer } },
  });
  const service = <T extends object>(name: string) =>
    shop.app.services.get('DomainServiceLoader').get(name) as EntityService<T>;
  const customers = () => service<Customer>('Customers');
  const orders = () => service<Order>('Orders');
  const snapshot = () =>
    Promise.all(
      ['customer', '"order"', 'line', 'order_tags'].map((table) =>
        shop.em.execute(`select * from ${table} order by 1, 2`),
      ),
    );

  shop.it('saves clean input and lets an update keep its own name', async () => {
    const { id } = await customers().create({ id: 1, name: ' Cog ', admin: true });
    await customers().update(id, { name: 'Cog', email: 'c@example.com' });
    await customers().update(id, { joinedAt: '2020-01-01' });
    shop.em.clear();
    expect(await customers().getById(id)).to.deep.include({
      id: 3,
      name: 'Cog',
      email: 'c@example.com',
      admin: false,
      joinedAt: new Date('2020-01-01'),
    });
  });

  shop.it('reports the errors of the schema, the validators and the columns together', async () => {
    expect(await refusal(customers().create({ name: 'Acme', email: 'x', joinedAt: '1/2/24' }))).to.deep.equal(
      {
        email: ['No address.'],
        name: ['We know Acme already.'],
        joinedAt: ['Enter a date as year-month-day, such as 2024-05-31.'],
      },
    );
    expect(await refusal(customers().create('text' as never))).to.deep.equal({
      '': ['Expected a set of named fields.'],
    });
  });

  shop.it('hands a strategy only a value that the schema accepted throughout', async () => {
    expect(
      (await service<Order>('Labelled').create({ customer: 1, reference: ['1', 2] })).reference,
    ).to.equal('1-2');
    expect(await refusal(service('Labelled').create({ customer: 1, reference: ['x'] }))).to.have.all.keys(
      'reference.0',
    );
  });

  shop.it("gives the loser of a race the validator's own error", async () => {
    const detach = customers().events.attach('persist.pre', async () => {
      await shop.em.execute("insert into customer (name, admin, joined_at) values ('Cog', false, now())");
    });
    const raced = await refusal(customers().create({ name: 'Cog' })).finally(detach);
    expect(raced).to.deep.equal({ name: ['We know Cog already.'] });
    expect(await refusal(customers().create({ name: 'Cog' }))).to.deep.equal(raced);
  });

  it('lets one of several requests have a name', async () => {
    const create = () => shop.app.services.runInScope({}, () => customers().create({ name: 'Cog' }));
    const results = await Promise.allSettled([create(), create(), create(), create()]);
    const refused = results.flatMap((result) =>
      result.status === 'rejected' ? [result.reason.messages] : [],
    );
    expect(refused).to.deep.equal(Array(3).fill({ name: ['We know Cog already.'] }));
  });

  shop.it(
    'explains unique indexes that have no validator, over expressions and several columns too',
    async () => {
      expect(
        await refusal(service('Customer').create({ name: 'Cog', email: 'A@example.com' })),
      ).to.deep.equal({
        email: ['"A@example.com" is already in use.'],
      });
      expect(await refusal(orders().create({ customer: 1, reference: 'A-1' }))).to.have.all.keys(
        'customer',
        'reference',
      );
    },
  );

  shop.it('explains a related row that has vanished meanwhile', async () => {
    const { id } = await customers().create({ name: 'Cog' });
    const detach = orders().events.attach('persist.pre', () =>
      shop.em.execute('delete from customer where id = 3'),
    );
    expect(
      await refusal(orders().create({ customer: id, reference: 'C-1' })).finally(detach),
    ).to.have.all.keys('customer');
  });

  shop.it('leaves nothing behind for a later flush when the database refuses an update', async () => {
    const before = await snapshot();
    await shop.em.find(Customer, {}, { populate: ['orders.lines', 'orders.tags'] });
    const data = {
      customer: 2,
      reference: 'B-1',
      tags: [102],
      lines: [{ id: 2, quantity: 7 }, 3, { product: 'pin', quantity: 1 }],
    };
    expect(await refusal(orders().update(1, data))).to.have.all.keys('customer', 'reference');

    const order = await orders().getById(1);
    expect([order.customer.id, order.reference]).to.deep.equal([1, 'A-1']);
    expect(order.lines.map((line) => `${line.product} ${line.quantity}`)).to.deep.equal(['nut 1', 'bolt 2']);
    expect(order.tags.getIdentifiers()).to.deep.equal([101]);
    await shop.em.flush();
    expect(await snapshot()).to.deep.equal(before);
  });

  shop.it('leaves nothing behind when a listener refuses', async () => {
    const before = await snapshot();
    const acme = await shop.em.findOneOrFail(Customer, 1, { populate: ['orders.lines'] });
    const detach = orders().events.attach('persist.pre', () => Promise.reject(new Error('Closed.')));
    const data = { customer: 1, reference: 'A-2', tags: [0], lines: [3, { product: 'pin', quantity: 1 }] };
    const outcomes = [
      await orders().create(data).catch(String),
      await orders().update(1, data).catch(String),
    ];
    detach();
    expect(outcomes).to.deep.equal(['Error: Closed.', 'Error: Closed.']);
    expect(acme.orders).to.have.length(1);
    await shop.em.flush();
    expect(await snapshot()).to.deep.equal(before);
  });

  shop.it('does not take back what was written before a listener failed', async () => {
    const detach = orders().events.attach('persist.post', () => Promise.reject(new Error('Late.')));
    expect(await orders().update(1, { reference: 'A-2' }).catch(String).finally(detach)).to.equal(
      'Error: Late.',
    );
    await shop.em.flush();
    expect(await shop.em.count(Order, { reference: 'A-2' })).to.equal(1);
  });

  shop.it(
    'lets a listener fill in a required field that is not writable, and reports it if none does',
    async () => {
      const drafts = service<Order>('Drafts');
      expect(await refusal(drafts.create({ customer: 1 }))).to.deep.equal({
        reference: ['A value is required.'],
      });
      const detach = drafts.events.attach(
        'persist.pre',
        ({ params }) => void (params.entity.reference = 'draft'),
      );
      expect((await drafts.create({ customer: 1 }).finally(detach)).id).to.equal(3);
    },
  );

  shop.it('keeps a transaction usable after a refusal by the database in a nested one', async () => {
    await orders().transactional(async () => {
      await refusal(orders().transactional(() => orders().create({ customer: 1, reference: 'A-1' })));
      await orders().create({ customer: 1, reference: 'A-2' });
    });
    expect(await shop.em.count(Order)).to.equal(3);
  });
});
