import { Input, type InputDefinition, type ValidationContext, input } from '@purvey/domain';
import { expect } from 'chai';
import { z } from 'zod';
import { Customer, Order, Tag, refusal, useShop } from './shop.js';

const signUp = {
  schema: z.object({
    name: z.string().trim().min(2, 'Too short.'),
    age: z.number().min(18, 'Too young.').optional(),
    admin: z.boolean().default(false),
  }),
  validators: { name: { name: 'UniqueObject', options: { entity: Customer, fields: 'name' } } },
};

class TagListInput extends Input {
  constructor() {
    super({
      validators: { 'lines.*.tag': { name: 'ObjectExists', options: { entity: Tag, fields: 'id' } } },
    });
  }
}

describe('inputs', () => {
  const shop = useShop({
    inputs: {
      invokables: { TagListInput },
      factories: {
        signUp: input(signUp),
        misspelt: input({ validators: { name: 'UniqeObject' } }),
        order: input({
          schema: z.object({ customer: z.number(), reference: z.string() }),
          validators: {
            reference: {
              name: 'UniqueObject',
              options: { entity: Order, fields: ['customer', 'reference'] },
            },
          },
        }),
      },
    },
  });
  const get = (name: string) => shop.app.services.get('inputs').get(name);
  const parse = (definition: InputDefinition<unknown>, data: unknown) => new Input(definition).parse(data);

  shop.it('give the value that the schema makes', async () => {
    expect(await get('signUp').validate({ name: ' Cog ', extra: 1 })).to.deep.equal({
      valid: true,
      value: { name: 'Cog', admin: false },
      messages: {},
    });
  });

  shop.it("report the schema's and the validators' errors together", async () => {
    expect(await get('signUp').validate({ name: ' Acme ', age: '3' })).to.deep.equal({
      valid: false,
      messages: { age: ['Too young.'], name: ['"Acme" is already in use.'] },
    });
    expect(await refusal(get('signUp').parse({ name: 'x' }))).to.deep.equal({ name: ['Too short.'] });
  });

  shop.it('take the id from the context and never from the data', async () => {
    expect((await get('signUp').validate({ name: 'Acme' }, { id: 1 })).valid).to.equal(true);
    expect((await get('signUp').validate({ name: 'Acme', id: 1 })).valid).to.equal(false);
  });

  shop.it('check an update as the record would become, and give only what was sent', async () => {
    const entity = await shop.em.findOneOrFail(Customer, 1);
    expect(await get('signUp').parse({ age: 30 }, { entity })).to.deep.equal({ age: 30 });
    const order = await shop.em.findOneOrFail(Order, 2);
    expect(await get('order').parse({ reference: 'A-1' }, { entity: order })).to.deep.equal({
      reference: 'A-1',
    });
    const clash = get('order').parse({ reference: 'A-1', customer: '1' }, { entity: order });
    expect(await refusal(clash)).to.have.all.keys('reference');

    const schema = z
      .object({ name: z.string(), email: z.string() })
      .refine(({ name, email }) => name !== email, 'Alike.');
    expect(await refusal(new Input({ schema }).parse({ email: 'Acme' }, { entity }))).to.deep.equal({
      '': ['Alike.'],
    });
  });

  shop.it('validate each item of a nested list', async () => {
    const result = await get('TagListInput').validate({
      lines: [{ tag: 101 }, { tag: 5 }, { tag: '' }, {}, null],
    });
    expect(result.messages).to.deep.equal({ 'lines.1.tag': ['Nothing matches "5".'] });
  });

  shop.it('name an unknown validator as soon as they are built', () => {
    expect(() => get('misspelt')).to.throw('UniqeObject');
    expect(() => new Input({ validator: {} } as InputDefinition)).to.throw('no option "validator"');
  });

  it('show a validator the neighbouring fields', async () => {
    const same = {
      validate: (value: unknown, context?: ValidationContext) => ({
        valid: value === context?.data?.password,
        messages: { differs: 'Differs.' },
      }),
    };
    await parse({ validators: { again: same } }, { password: 'a', again: 'a' });
    expect(
      await refusal(parse({ validators: { again: same } }, { password: 'a', again: 'b' })),
    ).to.deep.equal({ again: ['Differs.'] });
  });

  const form = z.object({
    count: z.number().int(),
    big: z.bigint().optional(),
    price: z.coerce.number().nullable(),
    note: z.string().optional(),
    email: z.email().optional(),
    due: z.coerce.date().optional(),
    agreed: z.boolean(),
    news: z.coerce.boolean(),
    ids: z.array(z.number()),
    colours: z.array(z.string()),
    own: z.preprocess((value) => value === 'on', z.boolean()),
  });

  it('read a form as a browser sends it', async () => {
    const text =
      'count=3&big=9007199254740993&price=&note=&email=&due=2024-05-01&news=0&news=1&ids[]=1&ids[]=2&colours=red&own=on';
    const formData = new FormData();
    for (const [name, value] of new URLSearchParams(text)) formData.append(name, value);
    for (const data of [new URLSearchParams(text), formData]) {
      expect(await parse({ schema: form, checkboxes: ['agreed'] }, data)).to.deep.equal({
        count: 3,
        big: 9007199254740993n,
        price: null,
        note: '',
        due: new Date('2024-05-01T00:00Z'),
        agreed: false,
        news: true,
        ids: [1, 2],
        colours: ['red'],
        own: true,
      });
    }
  });

  it('refuse what a coercing schema would guess at', async () => {
    const data = {
      count: '',
      price: null,
      due: '01/02/2024',
      agreed: 'on',
      news: 'maybe',
      ids: ['1', 'x'],
      colours: '',
      own: '',
    };
    const messages = await refusal(parse({ schema: form }, data));
    expect(messages).to.have.all.keys('count', 'due', 'news', 'ids.1');
    expect(messages.due).to.deep.equal(['Enter a date as year-month-day, such as 2024-05-31.']);
  });

  it('leave text alone when told not to convert', async () => {
    expect(
      await refusal(parse({ schema: z.object({ n: z.number() }), convert: false }, { n: '1' })),
    ).to.have.all.keys('n');
  });

  it('work with any Standard Schema, and with any field name in its issues', async () => {
    const issues = [
      { message: 'Odd.', path: [{ key: '__proto__' }] },
      { message: 'Bad.', path: ['constructor', 0] },
    ];
    const schema = {
      '~standard': { version: 1, vendor: 'other', validate: async () => ({ issues }) },
    } as const;
    expect(Object.entries(await refusal(parse({ schema }, {})))).to.deep.equal([
      ['__proto__', ['Odd.']],
      ['constructor.0', ['Bad.']],
    ]);
  });
});
