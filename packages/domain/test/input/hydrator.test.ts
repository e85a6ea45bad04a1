import { FieldError, type HydrateOptions } from '@purvey/domain';
import { expect } from 'chai';
import { Address, Country, Customer, Line, Order, Passport, Shelf, Tag, refusal, useShop } from './shop.js';

describe('the hydrator', () => {
  const shop = useShop();
  const hydrator = () => shop.app.services.get('hydrator');
  const acme = () => shop.em.findOneOrFail(Customer, 1);
  const order = () => shop.em.findOneOrFail(Order, 1);
  const save = async (data: object, entity: object, options?: HydrateOptions) => {
    await shop.em.persist(await hydrator().hydrate(data, entity, options)).flush();
    shop.em.clear();
  };
  const column = async (sql: string) =>
    (await shop.em.execute(sql)).map((row) => Object.values(row).join(' '));
  const tags = () => column('select tag_id from order_tags where order_id = 1 order by 1');
  const lines = () => column('select order_id, product, quantity from line order by id');

  shop.it('sets the given fields, ignores the rest and does not flush', async () => {
    const customer = await acme();
    const data = JSON.parse(
      '{ "name": "Apex", "unknown": 1, "constructor": 2, "__proto__": { "admin": true } }',
    );
    expect(await hydrator().hydrate(data, customer)).to.equal(customer);
    expect(customer).to.include({ name: 'Apex', email: 'a@example.com', admin: false });
    expect(customer).not.to.have.property('unknown');
    await hydrator().hydrate(
      { tags: [102], country: 'NL' },
      await shop.em.findOneOrFail(Order, 1, { flushMode: 'commit' }),
    );
    expect(await column('select name from customer where id = 1')).to.deep.equal(['Acme']);
  });

  shop.it('leaves keys, versions, inverse sides and unlisted fields alone', async () => {
    const customer = await acme();
    await hydrator().hydrate({ id: 2, version: 9, orders: [1, 2] }, customer);
    await hydrator().hydrate({ id: 2, name: 'Apex', admin: true }, customer, { writable: ['id', 'name'] });
    expect(customer).to.include({ id: 1, version: 1, name: 'Apex', admin: false });
    expect(await customer.orders.loadItems()).to.have.length(1);
    expect((await hydrator().hydrate({ id: 2, name: 'New' }, Customer)).id).to.equal(undefined);
  });

  shop.it('names the mistake in a list of writable fields or strategies', async () => {
    const mistake = async (options: HydrateOptions) =>
      hydrator()
        .hydrate({}, await acme(), options)
        .then(String, (error: Error) => error.message);
    expect(await mistake({ writable: ['emial'] })).to.contain('similar: "email"');
    expect(await mistake({ writable: ['version'] })).to.contain('it is the version');
    expect(await mistake({ writable: ['name.first'] })).to.contain('no fields of its own');
    expect(await mistake({ strategies: { pasword: {} } })).to.contain('"pasword"');
  });

  shop.it('reports every field at once and changes nothing', async () => {
    const customer = await acme();
    const data = {
      email: 'new@example.com',
      name: null,
      admin: 'maybe',
      address: { city: 'Far too long a name' },
    };
    expect(await refusal(hydrator().hydrate(data, customer))).to.deep.equal({
      name: ['A value is required.'],
      admin: ['Choose yes or no.'],
      'address.city': ['Enter at most 10 characters.'],
      'address.street': ['A value is required.'],
    });
    expect(customer.email).to.equal('a@example.com');
  });

  shop.it('refuses data that is not a set of fields', async () => {
    for (const data of [null, undefined, 'name=x', [1], Buffer.from('name=x')]) {
      expect(await refusal(hydrator().hydrate(data, Customer))).to.have.all.keys('');
    }
  });

  shop.it('requires of a new entity what neither the database nor the class fills in', async () => {
    expect(await refusal(hydrator().hydrate({}, Customer))).to.have.all.keys('name');
    expect(await refusal(hydrator().hydrate({ customer: '' }, Order))).to.have.all.keys(
      'customer',
      'reference',
    );
    expect(await refusal(hydrator().hydrate({}, Country))).to.have.all.keys('code', 'name');
  });

  shop.it('takes a natural key for a new entity only, and only a free one', async () => {
    await save({ code: 'BE', name: ' Belgium ' }, Country);
    await save({ aisle: '2', level: 'a', label: 'third' }, Shelf);
    const holland = await shop.em.findOneOrFail(Country, { code: 'NL' });
    expect(await refusal(hydrator().hydrate({ code: 'NL', name: 'Other' }, Country))).to.have.all.keys(
      'code',
    );
    await save({ code: 'XX', name: 'Holland' }, holland);
    expect(await column('select * from country order by 1')).to.deep.equal(['BE Belgium', 'NL Holland']);
  });

  shop.it('changes part of an embeddable', async () => {
    await save({ address: { street: 'Dam 1', city: 'Delft' } }, await acme());
    await save({ address: { street: 'Other', city: 'Gouda' } }, await acme(), { writable: ['address.city'] });
    expect((await acme()).address)
      .to.be.instanceOf(Address)
      .and.include({ street: 'Dam 1', city: 'Gouda' });
  });

  shop.it(
    'links a row by entity, id, id-only map or composite key, and unlinks by null or empty text',
    async () => {
      const target = await order();
      const bolt = await shop.em.findOneOrFail(Customer, 2);
      for (const customer of [bolt, 2, '2', { id: 2, name: 'Not written' }]) {
        await hydrator().hydrate({ customer: 1 }, target);
        expect((await hydrator().hydrate({ customer }, target)).customer).to.equal(bolt);
      }
      expect(bolt.name).to.equal('Bolt');
      for (const shelf of [[1, 'b'], { aisle: '1', level: 'b' }]) {
        expect((await hydrator().hydrate({ shelf }, target)).shelf?.label).to.equal('second');
        expect((await hydrator().hydrate({ shelf: '' }, target)).shelf).to.equal(null);
      }
    },
  );

  shop.it('refuses an id that no row has', async () => {
    const target = await order();
    const tag = await shop.em.findOneOrFail(Tag, 101);
    for (const customer of [
      99,
      'abc',
      2 ** 40,
      { $gt: 0 },
      { id: { $gt: 0 } },
      [1, 2],
      { name: 'New' },
      tag,
    ]) {
      expect(await refusal(hydrator().hydrate({ customer }, target))).to.deep.equal({
        customer: ['There is no such record.'],
      });
    }
    expect(await refusal(hydrator().hydrate({ tags: [101, 7, 'x'] }, target))).to.have.all.keys(
      'tags.1',
      'tags.2',
    );
  });

  shop.it('does not take a one-to-one partner from another row', async () => {
    await shop.em.findOneOrFail(Passport, 1, { populate: ['holder'] });
    expect(await refusal(hydrator().hydrate({ holder: 1 }, Passport))).to.have.all.keys('holder');
  });

  shop.it('replaces the members of a collection, or only adds, and keeps the collection', async () => {
    const target = await order();
    const collection = target.tags;
    await save({ tags: ['0', null, '', 102, 102] }, target);
    expect(target.tags).to.equal(collection);
    expect(await tags()).to.deep.equal(['0', '102']);
    await save({ tags: '101' }, await order(), { strategies: { tags: 'add' } });
    expect(await tags()).to.deep.equal(['0', '101', '102']);
    await save({ tags: null }, await order());
    expect(await tags()).to.deep.equal([]);
  });

  shop.it('refuses to drop a member that cannot be without its owner', async () => {
    const result = hydrator().hydrate({ orders: [] }, await acme(), { writable: ['orders'] });
    expect(await refusal(result)).to.have.all.keys('orders');
    const unlinked = hydrator().hydrate({ passport: null }, await acme(), { writable: ['passport'] });
    expect(await refusal(unlinked)).to.have.all.keys('passport');
  });

  const nested = { writable: ['customer', 'reference', 'lines.product', 'lines.quantity'] };

  shop.it('edits, adds and removes nested rows where the list allows it', async () => {
    await save(
      {
        lines: [
          { id: '1', quantity: '5', order: 2 },
          { id: '', product: 'pin', quantity: 1 },
        ],
      },
      await order(),
      nested,
    );
    await save({ customer: 2, reference: 'B-2', lines: [{ product: 'cog', quantity: 4 }] }, Order, nested);
    expect(await lines()).to.deep.equal(['1 nut 5', '2 washer 3', '1 pin 1', '3 cog 4']);
    await save({ customer: { id: 1, email: 'new@example.com', admin: true } }, await order(), {
      writable: ['customer.email'],
    });
    expect(await acme()).to.include({ email: 'new@example.com', admin: false });
  });

  shop.it("reaches another owner's rows only if the relation itself is writable", async () => {
    const data = { lines: [{ id: 3, quantity: 9 }, { quantity: 'x' }] };
    expect(await refusal(hydrator().hydrate(data, await order(), nested))).to.have.all.keys(
      'lines.0',
      'lines.1.product',
      'lines.1.quantity',
    );
    await save({ lines: [{ id: 3, quantity: 9 }] }, await order(), { writable: ['lines', 'lines.quantity'] });
    expect(await lines()).to.deep.equal(['1 washer 9']);
    expect(await shop.em.count(Line)).to.equal(1);
  });

  shop.it('takes back every change when a setter refuses', async () => {
    const target = await order();
    const data = { reference: 'changed', tags: [{ id: 101, label: 'banned' }] };
    expect(
      await refusal(hydrator().hydrate(data, target, { writable: ['reference', 'tags.label'] })),
    ).to.deep.equal({
      'tags.0.label': ['That label is banned.'],
    });
    expect(target.reference).to.equal('A-1');
  });

  shop.it('runs strategies on the way in and out', async () => {
    const strategies = {
      name: {
        hydrate: (value: unknown) => {
          if (value === 'x') throw new FieldError('Not "%value%".', { value });
          return String(value).toUpperCase();
        },
        extract: (value: unknown) => String(value).toLowerCase(),
      },
    };
    const customer = await hydrator().hydrate({ name: 'Apex' }, await acme(), { strategies });
    expect(customer.name).to.equal('APEX');
    expect(hydrator().extract(customer, { include: ['name'], strategies })).to.deep.equal({ name: 'apex' });
    expect(await refusal(hydrator().hydrate({ name: 'x' }, customer, { strategies }))).to.deep.equal({
      name: ['Not "x".'],
    });
  });

  shop.it('extracts what is set and not hidden, with relations as they are', async () => {
    const customer = await hydrator().hydrate({ name: 'New', password: 'secret' }, Customer);
    const data = hydrator().extract(customer, { exclude: ['joinedAt', 'version'] });
    expect(data).to.have.all.keys('name', 'email', 'admin', 'orders');
    expect(data.orders).to.equal(customer.orders);
    expect(hydrator().extract(customer, { include: ['password'] })).to.deep.equal({ password: 'secret' });
  });
});
