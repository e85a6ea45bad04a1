import { BaseValidator, type ValidationContext, type ValidatorOptions } from '@purvey/domain';
import { construct, option } from '@purvey/service-manager';
import { expect } from 'chai';
import { Customer, Order, Shelf, useShop } from './shop.js';

class NotReserved extends BaseValidator<'reserved'> {
  constructor(
    private readonly words: string[],
    messages: ValidatorOptions['messages'],
  ) {
    super({ reserved: '"%value%" is one of %count% reserved words.' }, { messages });
  }

  validate(value: unknown) {
    return this.words.includes(value as string)
      ? this.fail('reserved', { value, count: this.words.length })
      : this.pass();
  }
}

describe('validators', () => {
  const dutch: Record<string, string> = { 'Translate %value%': 'Vertaal %value%' };
  const shop = useShop({
    serviceManager: {
      services: {
        reservedWords: ['root', '<%count%>'],
        messageTranslator: { translate: (text: string) => dutch[text] ?? text },
      },
    },
    validators: {
      factories: {
        NotReserved: construct(NotReserved, ['reservedWords', option('messages')]),
        Broken: () => ({}) as never,
      },
    },
  });
  const get = (name: string, options?: object) => shop.app.services.get('validators').get(name, options);
  const byName = { entity: Customer, fields: 'name' };
  const codes = async (name: string, options: object, value: unknown, context?: object) =>
    Object.keys((await get(name, options).validate(value, context as ValidationContext)).messages).join();

  shop.it('tell whether a row exists', async () => {
    expect(await get('ObjectExists', byName).validate('Acme')).to.deep.equal({ valid: true, messages: {} });
    expect(await get('ObjectExists', byName).validate('Nobody')).to.deep.equal({
      valid: false,
      messages: { noObjectFound: 'Nothing matches "Nobody".' },
    });
    expect(await codes('NoObjectExists', byName, 'Acme')).to.equal('objectFound');
    expect(await codes('NoObjectExists', byName, 'Nobody')).to.equal('');
  });

  shop.it('take a repository or an entity name in place of the class', async () => {
    const repository = shop.em.getRepository(Customer);
    expect(await codes('NoObjectExists', { repository, fields: ['name'] }, 'Acme')).to.equal('objectFound');
    expect(await codes('NoObjectExists', { entity: 'Customer', fields: ['name'] }, 'Acme')).to.equal(
      'objectFound',
    );
  });

  shop.it('match several fields, from a list or a map, and show only those', async () => {
    const options = { entity: Order, fields: ['customer', 'reference'] };
    expect(await codes('ObjectExists', options, [1, 'A-1'])).to.equal('');
    expect(await codes('ObjectExists', options, [2, 'A-1'])).to.equal('noObjectFound');
    const customer = await shop.em.findOneOrFail(Customer, 1);
    const result = await get('NoObjectExists', options).validate({
      reference: 'A-1',
      customer,
      password: 'secret',
    });
    expect(result.messages).to.deep.equal({ objectFound: '"1, A-1" is already in use.' });
  });

  shop.it('fail on a badly shaped value, which never becomes an operator or a membership test', async () => {
    const values = [
      null,
      undefined,
      [],
      ['Acme', 'Bolt'],
      [['Acme']],
      { name: ['Acme'] },
      { name: { $ne: null } },
      { $ne: null },
    ];
    for (const value of values) {
      for (const name of ['ObjectExists', 'NoObjectExists', 'UniqueObject']) {
        expect(await codes(name, byName, value), JSON.stringify(value)).to.equal('invalidValue');
      }
    }
  });

  shop.it('find no row for a value that the column could not hold', async () => {
    for (const value of ['abc', 2 ** 40, '\0']) {
      expect(await codes('ObjectExists', { entity: Customer, fields: 'id' }, value)).to.equal(
        'noObjectFound',
      );
    }
  });

  shop.it('let a record keep its own value', async () => {
    const acme = await shop.em.findOneOrFail(Customer, 1);
    for (const context of [{ id: 1 }, { id: '1' }, { entity: acme }, acme]) {
      expect(await codes('UniqueObject', byName, 'Acme', context)).to.equal('');
    }
    for (const context of [
      undefined,
      {},
      { id: null },
      { id: 2 },
      { id: 'x' },
      new Customer(),
      { data: { id: 1 } },
    ]) {
      expect(await codes('UniqueObject', byName, 'Acme', context)).to.equal('objectNotUnique');
    }
  });

  shop.it('look past the first match, and compare all of a composite key', async () => {
    expect(await codes('UniqueObject', { entity: Customer, fields: 'admin' }, false, { id: 1 })).to.equal(
      'objectNotUnique',
    );
    const options = { entity: Shelf, fields: 'label' };
    expect(await codes('UniqueObject', options, 'first', { aisle: '1', level: 'a' })).to.equal('');
    expect(await codes('UniqueObject', options, 'first', { id: [1, 'a'] })).to.equal('');
    expect(await codes('UniqueObject', options, 'first', { aisle: 1, level: 'b' })).to.equal(
      'objectNotUnique',
    );
  });

  shop.it('keep nothing between calls', async () => {
    const validator = get('NoObjectExists', byName);
    const results = await Promise.all(['Acme', 'Free', 'Bolt'].map((name) => validator.validate(name)));
    expect(results.map(({ messages }) => messages.objectFound)).to.deep.equal([
      '"Acme" is already in use.',
      undefined,
      '"Bolt" is already in use.',
    ]);
  });

  shop.it('take other messages, per code or for all, and translate them before filling them in', async () => {
    const text = async (options: object) =>
      (await get('NoObjectExists', { ...byName, ...options }).validate('Acme')).messages.objectFound;
    expect(await text({ messages: { objectFound: 'Taken: %value%' } })).to.equal('Taken: Acme');
    expect(await text({ message: 'No.' })).to.equal('No.');
    expect(await text({ messages: 'Translate %value%' })).to.equal('Vertaal Acme');
  });

  shop.it('refuse wrong options when they are built', () => {
    expect(() => get('ObjectExists', { fields: 'name' })).to.throw('"entity" or "repository"');
    expect(() => get('ObjectExists', { entity: Customer, fields: [] })).to.throw('"fields"');
    expect(() => get('ObjectExists', { entity: Customer, fields: [3] })).to.throw('cannot check "3"');
    expect(() => get('ObjectExists', { entity: Customer, fields: 'orders' })).to.throw(
      'cannot check "orders"',
    );
    expect(() => get('ObjectExists', { ...byName, messages: { found: '' } })).to.throw('no message "found"');
    expect(() => get('Broken')).to.throw('validate(value, context)');
  });

  shop.it("include the application's own, with injection, and leave values as they are", async () => {
    expect((await get('NotReserved').validate('<%count%>')).messages).to.deep.equal({
      reserved: '"<%count%>" is one of 2 reserved words.',
    });
  });
});
