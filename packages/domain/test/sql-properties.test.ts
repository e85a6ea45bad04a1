import { expect } from 'chai';
import * as fc from 'fast-check';
import { Legacy, walk } from './legacy.js';

const SEED = Number(process.env.FINDER_SEED ?? 6);
const SCALE = Number(process.env.FINDER_SCALE ?? 1);

/** One question, as criteria and as SQL that is written another way than the finder's. */
type Pair = readonly [criteria: string, sql: string];

const pick = fc.constantFrom;
const orNull = <V>(value: fc.Arbitrary<V>) => fc.option(value, { freq: 5 });
const quoted = (text: string) => `'${text.replaceAll("'", "''")}'`;
const word = pick('a', 'A', 'ab', 'b%', 'a_', 'a\\', "b'?", 'Ab');
const small = fc.integer({ min: 1, max: 4 });
const moment = fc.nat(12).map((step) => `2026-01-01 00:00:00.${String(step * 250).padStart(6, '0')}+00`);
const simple = fc.oneof(word, small, fc.boolean(), fc.constant(null));
const rows = <V>(value: fc.Arbitrary<V>, length: number) =>
  fc.array(value, { minLength: length, maxLength: length });
const gone = pick(false, false, true);

const tables = fc.record({
  town: rows(fc.record({ name: word, gone }), 4),
  owner: rows(fc.record({ name: word, gone, town_id: orNull(small) }), 4),
  pet: rows(
    fc.record({
      name: word,
      legs: small,
      seen: orNull(moment),
      fee: orNull(pick(1.5, 99.99)),
      code: orNull(word),
      labels: orNull(fc.array(word, { maxLength: 3 })),
      scores: orNull(fc.array(small, { maxLength: 3 })),
      data: orNull(
        fc.record(
          { a: simple, b: fc.record({ c: fc.oneof(simple, fc.array(simple, { maxLength: 3 })) }) },
          { requiredKeys: [] },
        ),
      ),
      owner_id: orNull(small),
    }),
    12,
  ),
  visit: rows(fc.record({ at: moment, pet_id: orNull(fc.integer({ min: 1, max: 8 })), town_id: small }), 14),
});

const negatable = (
  pair: fc.Arbitrary<readonly [path: string, rest: string, sql: string]>,
): fc.Arbitrary<Pair> =>
  fc
    .tuple(pair, fc.boolean())
    .map(([[path, rest, sql], not]) =>
      not ? [`${path} not ${rest}`, `not (${sql})`] : [`${path} ${rest}`, sql],
    );

const textSearch = (path: string, column: string) =>
  negatable(
    fc
      .tuple(
        pick('', 'i'),
        pick('contains', 'starts with', 'ends with'),
        fc.oneof(word, pick('%', '_', '\\', '')),
      )
      .map(([i, search, text]) => {
        const [whole, part] = [column, quoted(text)].map((value) => (i ? `lower(${value})` : value));
        const sql = {
          contains: `strpos(${whole}, ${part}) > 0`,
          'starts with': `starts_with(${whole}, ${part})`,
          'ends with': `right(${whole}, length(${part})) = ${part}`,
        };
        return [path, `${i}${search} ${quoted(text)}`, sql[search]] as const;
      }),
  );
const compared = (
  path: string,
  column: string,
  value: fc.Arbitrary<string>,
  operators = ['=', '!=', '<', '<=', '>', '>='],
) =>
  fc
    .tuple(pick(...operators), value)
    .map(([operator, given]): Pair => [`${path} ${operator} ${given}`, `${column} ${operator} ${given}`]);
const bounded = (path: string, column: string) =>
  compared(path, column, pick('2', '2.5', '-1e12', '1000', '99999999999'), ['<', '<=', '>', '>=']);
const isNull = (path: string, column: string) =>
  pick('is null', 'is not null').map((test): Pair => [`${path} ${test}`, `${column} ${test}`]);

const OWNER = (column: string) => `(select ${column} from owner o where o.id = t.owner_id and not o.gone)`;
const VISIBLE_VISIT = 'town_id in (select id from town where not gone)';
const someVisit = (inner: fc.Arbitrary<Pair>) =>
  // The double negation keeps it from being merged with a neighbour into a question about one visit.
  inner.map(([criteria, sql]): Pair => [
    `not not ${criteria}`,
    `(select count(*) from visit v where pet_id = t.id and ${VISIBLE_VISIT} and ${sql}) > 0`,
  ]);
const typed = (json: string, type: string) =>
  `(case jsonb_typeof(${json}) when '${type}' then ${json} #>> '{}' end)`;
const inList = (test: string) =>
  `(select count(*) from jsonb_array_elements(data->'b'->'c') e where ${test}) > 0`;

const common = [
  textSearch('name', 't.name'),
  compared('seen', 'seen', moment.map(quoted)),
  bounded('legs', 'legs'),
  isNull('seen', 'seen'),
];
const subjects = {
  Pet: {
    from: 'pet t',
    shown: ['id'],
    leaves: [
      ...common,
      bounded('fee', 'fee'),
      textSearch('code', 'rtrim(code)'),
      textSearch('owner.name', OWNER('o.name')),
      textSearch('owner.town.name', OWNER('(select name from town where id = o.town_id and not gone)')),
      negatable(word.map((item) => ['labels', `contains ${quoted(item)}`, `${quoted(item)} = any(labels)`])),
      negatable(
        word.map((item) => [
          'labels',
          `icontains ${quoted(item)}`,
          `lower(${quoted(item)}) = any(lower(labels::text)::text[])`,
        ]),
      ),
      negatable(small.map((item) => ['scores', `contains ${item}`, `${item} = any(scores)`])),
      compared('data.a', `${typed("data->'a'", 'number')}::numeric`, pick('2', '2.5'), ['<', '>=']),
      negatable(
        word.map((text) => [
          'data.a',
          `in (${quoted(text)}, true)`,
          `data->>'a' in (${quoted(text)}, 'true')`,
        ]),
      ),
      negatable(
        pick('a%', '_').map((pattern) => [
          'data.a',
          `like '${pattern}'`,
          `${typed("data->'a'", 'string')} like '${pattern}'`,
        ]),
      ),
      isNull('data.b.c', "data->'b'->>'c'"),
      compared('data.b.c.0', "data->'b'->'c'->>0", word.map(quoted), ['=', '!=']).map(
        ([criteria, sql]): Pair => [
          criteria,
          `(case jsonb_typeof(data->'b'->'c') when 'array' then ${sql} end)`,
        ],
      ),
      negatable(
        word.map((text) => [
          'data.b.c',
          `contains ${quoted(text)}`,
          `case jsonb_typeof(data->'b'->'c') when 'array' then ${inList(`e #>> '{}' is not distinct from ${quoted(text)}`)} when 'string' then strpos(data->'b'->>'c', ${quoted(text)}) > 0 end`,
        ]),
      ),
      someVisit(fc.constant(['visits is not null', 'true'])),
      someVisit(compared('visits.at', 'v.at', moment.map(quoted))),
      someVisit(textSearch('visits.town.name', '(select name from town where id = v.town_id)')),
    ],
    sorts: {
      name: 'name',
      seen: 'seen',
      fee: 'fee',
      'owner.name': OWNER('o.name'),
      'data.a': "nullif(data->'a', 'null')",
    },
  },
  Visit: {
    from: `(select * from visit where ${VISIBLE_VISIT}) t`,
    shown: ['id'],
    leaves: [
      compared('at', 'at', moment.map(quoted)),
      textSearch('town.name', '(select name from town where id = t.town_id)'),
      negatable(
        small.map((item) => [
          'pet.scores',
          `contains ${item}`,
          `(select ${item} = any(scores) from pet where id = t.pet_id)`,
        ]),
      ),
      isNull('pet.data.a', "(select data->>'a' from pet where id = t.pet_id)"),
    ],
    sorts: {
      at: 'at',
      pet: 'pet_id',
      'pet.seen': '(select seen from pet where id = t.pet_id)',
      'town.name': '(select name from town where id = t.town_id)',
    },
  },
  Sighting: { from: 'pet t', shown: ['name', 'legs'], leaves: common, sorts: { legs: 'legs', seen: 'seen' } },
};

function formula(leaf: fc.Arbitrary<Pair>, depth: number): fc.Arbitrary<Pair> {
  if (depth === 0) return leaf;
  const inner = formula(leaf, depth - 1);
  return fc.oneof(
    leaf,
    inner.map((pair) => pair.map((text) => `not (${text})`) as never),
    fc
      .tuple(inner, pick('and', 'or'), inner)
      .map(([left, join, right]) => left.map((text, side) => `(${text}) ${join} (${right[side]})`) as never),
  );
}

describe('the finder, against SQL', () => {
  const db = new Legacy();

  async function store(data: Record<string, object[]>): Promise<void> {
    await db.sql('truncate town, owner, pet, visit, bill, song restart identity');
    for (const [table, items] of Object.entries(data)) {
      const columns = Object.keys(items[0]!).join(', ');
      await db.em.execute(
        `insert into ${table} (${columns}) select ${columns} from json_populate_recordset(null::${table}, ?)`,
        [JSON.stringify(items)],
      );
    }
  }

  for (const [name, { from, shown, leaves, sorts }] of Object.entries(subjects)) {
    const runs = name === 'Pet' ? 40 : 12;
    const key = fc.tuple(
      pick(...Object.keys(sorts)),
      pick('asc', 'desc'),
      pick('', 'nulls first', 'nulls last'),
    );
    const search = fc.record({
      question: formula(fc.oneof(...leaves), 2),
      order: fc.uniqueArray(key, { minLength: 1, maxLength: 2, selector: ([path]) => path }),
      size: fc.integer({ min: 3, max: 6 }),
      way: pick('first', 'last', 'iterate', 'paginate'),
    });

    it(`gives the same rows of ${name} by every way of reading`, async () => {
      const service = db.service(name);
      const show = (items) => items.map((item) => shown.map((field) => item[field]));
      let selective = 0;
      for (const [index, data] of (await fc.sample(tables, { seed: SEED, numRuns: 3 * SCALE })).entries()) {
        await store(data);
        const all = await db.sql(`select ${shown} from ${from}`);
        expect(show(await db.scoped(() => service.findByQuery((qb) => qb)))).to.have.deep.members(all);

        const property = fc.asyncProperty(search, ({ question: [criteria, sql], order, size, way }) =>
          db.scoped(async () => {
            const orderBy = order.map((parts) => parts.join(' '));
            const sorted = [...order.map(([path, ...rest]) => `${sorts[path]} ${rest.join(' ')}`), ...shown];
            const expected = await db.sql(`select ${shown} from ${from} where ${sql} order by ${sorted}`);
            if (expected.length > 0 && expected.length < all.length) selective++;

            expect(show(await service.find(criteria))).to.have.deep.members(expected);
            expect(await service.count(criteria)).to.equal(expected.length);
            expect(await service.exists(criteria)).to.equal(expected.length > 0);
            if (way === 'paginate') {
              const { items } = await service.paginate(criteria, { orderBy, pageSize: size });
              return void expect(show(items)).to.deep.equal(expected.slice(0, size));
            }
            const items =
              way === 'iterate'
                ? await Array.fromAsync(service.iterate(criteria, { orderBy, batchSize: size }))
                : await walk(service, criteria, { orderBy, [way]: size });
            expect(show(items)).to.deep.equal(expected);
          }),
        );
        await fc.assert(property, { seed: SEED + index, numRuns: runs });
      }
      // Agreement would prove little if nearly every search matched all rows or none.
      expect(selective).to.be.above(runs * 3 * SCALE * 0.4);
    }).timeout(120_000 * SCALE);
  }
});
