import { InvalidInputError } from '@purvey/domain';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { Sample, refusal, sampleColumns, useShop } from './shop.js';

describe('hydrating columns', () => {
  const shop = useShop();
  const hydrate = (data: object, timeZone?: string) =>
    shop.app.services.get('hydrator').hydrate(data, Sample, { timeZone });
  const stored = async (data: object) => {
    const sample = await hydrate(data);
    await shop.em.persist(sample).flush();
    shop.em.clear();
    return shop.em.findOneOrFail(Sample, sample.id as never);
  };

  const accepted: [string, unknown, unknown][] = [
    ['small', ' -32768 ', -32768],
    ['int', '2147483647', 2147483647],
    ['int', '0', 0],
    ['int', '  ', null],
    ['big', '9223372036854775807', 9223372036854775807n],
    ['real', '1.5', 1.5],
    ['double', '-1e300', -1e300],
    ['price', 999.9, '999.90'],
    ['price', '.5', '0.50'],
    ['price', '12e-1', '1.20'],
    ['short', '😀😀😀', '😀😀😀'],
    ['short', 12, '12'],
    ['text', "'; drop table sample; -- ? \\", "'; drop table sample; -- ? \\"],
    ['text', '', null],
    ['flag', 'on', true],
    ['flag', 'false', false],
    ['flag', ['0', '1'], true],
    ['at', '2024-02-29T10:30', new Date('2024-02-29T10:30:00Z')],
    ['at', '2024-05-01 10:30:15.250+02:00', new Date('2024-05-01T08:30:15.250Z')],
    ['at', 'Wed, 01 May 2024 10:30:00 GMT', new Date('2024-05-01T10:30:00Z')],
    ['at', 86_400, new Date('1970-01-02T00:00:00Z')],
    ['at', '', null],
    ['day', '2024-05-01T23:30:00-05:00', '2024-05-01'],
    ['day', new Date('2024-05-01T12:00:00Z'), '2024-05-01'],
    ['time', '09:05', '09:05:00'],
    ['uuid', 'AAAAAAAA-0000-4000-8000-000000000000', 'aaaaaaaa-0000-4000-8000-000000000000'],
    ['json', { a: [1, null, { $ne: 'x' }] }, { a: [1, null, { $ne: 'x' }] }],
    ['size', 'm', 'm'],
    ['words', 'one', ['one']],
    ['words', ['', 'a,b', 'c "d"'], ['a,b', 'c "d"']],
    ['money', { cents: 250 }, { cents: 250 }],
  ];
  shop.it('stores what forms and JSON send as the type of the column', async () => {
    for (const [column, sent, expected] of accepted) {
      expect((await stored({ [column]: sent }))[column], `${column} ${String(sent)}`).to.deep.equal(expected);
    }
  });

  const refused: Record<string, unknown[]> = {
    small: [32768, '-32769'],
    int: ['abc', '1.5', 1.5, '0x10', '1,000', 2 ** 31, NaN, true, ['1', '2'], { $gt: 0 }],
    big: ['9223372036854775808', 2 ** 60],
    real: ['1e39', '1e-50', Infinity],
    double: ['1e400', '1e-400', 'Infinity'],
    price: ['1000', '1.234', '.', '1e999'],
    short: ['abcd', 'ab  '],
    text: ['a\0b', '\ud800', {}, ['a', 'b'], true],
    flag: ['maybe', 2, []],
    at: [
      '01/02/2024',
      '1-2-24',
      '20240501',
      '2023-02-29',
      '2024-05-01T24:00',
      '2024-05-01T10:00+99',
      1714557600000,
      new Date(NaN),
      '0000-01-01',
      'Invalid Date',
    ],
    day: ['02/01/2024', '2024-13-01'],
    time: ['25:00', '9'],
    span: ['forever'],
    uuid: ['1234'],
    json: [{ a: '\0' }, { 'a\0': 1 }, { a: 1n }, JSON.parse('['.repeat(200) + ']'.repeat(200))],
    size: ['xl', ['s']],
    words: [['a', '\0'], [{}], ['NULL'], [' a'], ['a,\nb']],
    money: ['2.50', { cents: 2 ** 40 }],
  };
  shop.it(
    'refuses, as an error of that field, what a column cannot hold or what would be a guess',
    async () => {
      for (const [column, values] of Object.entries(refused)) {
        for (const value of values) {
          const messages = await refusal(hydrate({ [column]: value })).catch((error: Error) => {
            throw new Error(`${column} ${String(value)}: ${error.message}`);
          });
          expect(messages).to.have.all.keys(column);
        }
      }
    },
  );

  shop.it('reads a time without an offset in the given zone, unless the clocks change then', async () => {
    const zone = 'Europe/Amsterdam';
    expect((await hydrate({ at: '2024-07-01T12:00' }, zone)).at).to.deep.equal(new Date('2024-07-01T10:00Z'));
    expect((await hydrate({ day: new Date('2024-07-01T23:00Z') }, zone)).day).to.equal('2024-07-02');
    for (const at of ['2024-03-31T02:30', '2024-10-27T02:30']) {
      expect((await refusal(hydrate({ at }, zone))).at![0]).to.contain('offset');
    }
  });

  shop.it('never lets a value through that the database refuses', async () => {
    const value = fc.oneof(
      fc.anything({ withBigInt: true, withDate: true, withNullPrototype: true, stringUnit: 'binary' }),
      fc.double().map(String),
      fc.bigInt({ min: -(2n ** 64n), max: 2n ** 64n }).map(String),
      fc
        .date({ min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
        .map((date) => date.toISOString()),
      fc.stringMatching(/^P(\d{1,6}[YMWD]){0,2}(T\d{1,9}[HMS])?$/),
    );
    let written = 0;
    const property = fc.asyncProperty(value, async (sent) => {
      const data = Object.fromEntries(Object.keys(sampleColumns).map((column) => [column, sent]));
      await hydrate(data).catch((error: unknown) => {
        if (!(error instanceof InvalidInputError)) throw error;
        for (const column of Object.keys(error.messages)) delete data[column];
      });
      written += Object.keys(data).length;
      await stored(data);
    });
    await fc.assert(property, { seed: 6, numRuns: 300 });
    expect(written).to.be.above(600);
  });
});
