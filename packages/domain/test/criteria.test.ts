import { ref } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { allOf, anyOf, not } from '@purvey/domain';
import { expect } from 'chai';
import { Blog, Comment, Country, ids, insert, Loan, Post, Sample, seed, Shelf, Token, User } from './blog.js';

type Case = [criteria: unknown, ids: number[]];

describe('criteria', () => {
  const blog = new Blog();

  function finds(behaviour: string, ...cases: Case[]): void {
    it(
      behaviour,
      blog.test(async (em) => {
        await seed(em);
        for (const [criteria, expected] of cases) {
          const found = await blog.posts.find(criteria as never, { orderBy: 'id' });
          expect(ids(found), JSON.stringify(criteria)).to.deep.equal(expected);
          expect(await blog.posts.count(criteria as never)).to.equal(expected.length);
          expect(await blog.posts.exists(criteria as never)).to.equal(expected.length > 0);
        }
      }),
    );
  }
  const each = (expected: number[], ...forms: unknown[]) => forms.map((form): Case => [form, expected]);

  finds('matches every row when there are none', ...each([1, 2, 3, 4], undefined, '', ' ', {}, [], allOf()));
  finds(
    'reads every spelling of an equality alike',
    ...each(
      [1, 3],
      'views = 3',
      'views=3',
      ' views\t=\n 3 ',
      'post.views = 3',
      '((views = 3))',
      { views: 3 },
      { 'views =': 3 },
      { 'views = ?': 3 },
      { 'views = ?': [3] },
      { 'views = :n': { n: 3 } },
      { 'views = :n': [{ n: 3 }] },
      { 'post.views': 3 },
    ),
  );
  finds(
    'compares',
    ['views < 10', [1, 3]],
    ['views <= 10', [1, 2, 3]],
    [{ 'views >': 3 }, [2]],
    [{ 'views>=': [10] }, [2]],
    ['draft = TRUE', [2]],
    [{ draft: false }, [1, 3, 4]],
    ['views > -1', [1, 2, 3]],
  );
  finds(
    'leaves out null under any negation, as SQL does',
    ...each(
      [2],
      'views != 3',
      'views <> 3',
      'not views = 3',
      { 'views not': 3 },
      { 'views not in': [3] },
      { 'views !=': [3, 4] },
      not({ views: 3 }),
      'views not between 1 and 5',
    ),
  );
  finds(
    'tests for null',
    ...each(
      [3],
      'title IS NULL',
      'title = null',
      { title: null },
      { 'title is null': true },
      { 'title is': null },
    ),
    ...each(
      [1, 2, 4],
      'title is not null',
      { 'title not': null },
      { 'title !=': null },
      not({ title: null }),
    ),
  );
  finds(
    'takes a list as membership',
    ...each(
      [1, 2],
      { id: [1, 2] },
      { 'id in': [1, 2] },
      { 'id in': [[1, 2]] },
      { 'id IN :ids': { ids: [1, 2] } },
      'id in (1,2)',
      { 'id in (?)': [1, 2] },
      { 'id in (?, ?)': [1, 2] },
      { 'id in (:ids)': { ids: [1, 2] } },
      { 'id in ? and id < ?': [[1, 2, 4], 4] },
    ),
    [{ 'id in': [2] }, [2]],
    [{ views: [10, null] }, [2, 4]],
    [{ 'views not in': [10, null] }, [1, 3]],
  );
  finds(
    'matches nothing with an empty list, and everything with its negation',
    ...each([], { id: [] }, 'id in ()', anyOf(), not({})),
    ...each([1, 2, 3, 4], { 'views not in': [] }, not({ views: [] }), not(anyOf()), anyOf({}, { id: 1 })),
  );
  finds(
    'takes both bounds of between',
    ...each(
      [2, 3],
      'id between 2 and 3',
      { 'id between': [2, 3] },
      { 'id between ? and ?': [2, 3] },
      { 'id between :a and :b': { a: 2, b: 3 } },
      { 'id between ? and id > ?': [[1, 3], 1] },
    ),
  );
  finds(
    'passes a pattern as given',
    [{ 'title like': 'A%' }, [1]],
    [{ 'title like': 'a%' }, []],
    ["title ILIKE 'a%'", [1]],
    [{ 'title like': 'Alph' }, []],
    [{ 'title not like': '%a' }, [4]],
    ["title not ilike '_ETA'", [1, 4]],
  );
  finds(
    'binds values by position and by name, each within its own entry',
    [{ 'views and draft': [3, false] }, [1, 3]],
    [{ 'views and title is null': 3 }, [3]],
    [{ 'views = ? and (title = :t or draft = :d) and id < ?': [3, { t: 'Beta', d: false }, 3] }, [1]],
    [{ 'views = :x': { x: 3 }, 'id = :x': { x: 1 } }, [1]],
    [{ 'id = :x or views = :x': { x: 3 } }, [1, 3]],
  );
  finds(
    'binds and tighter than or',
    ['id = 2 or id = 1 and views = 3', [1, 2]],
    ['views = 3 and id = 1 or id = 2', [1, 2]],
    ['(id = 2 or id = 1) and views = 3', [1]],
    [['id = 1 or id = 2', { views: 3 }], [1]],
    [anyOf({ id: 1, views: 10 }, 'id = 4', ['id > 1', 'views = 3']), [3, 4]],
  );
  finds(
    'treats quoted text as opaque',
    ["title = 'it''s (a or b)?'", [4]],
    [`title = "it's (a or b)?"`, [4]],
  );
  finds(
    'follows relations and embeddables',
    [{ 'author.name': 'ann' }, [1, 3]],
    [{ author: 2 }, [2]],
    [{ author: null }, [4]],
    [{ 'author.boss.name': 'ann' }, [2]],
    [{ 'author.address.city': 'Ghent', 'editor.address.city': 'Liège' }, [1]],
    [{ 'parent.parent.title': 'Alpha' }, [3]],
    ["author.name = 'bob' or id = 4", [2, 4]],
    ['author.profile is not null', [1, 3]],
    ['author.address is null', [4]],
  );
  finds(
    'gives a root once, however many of its rows match',
    [{ 'comments.user': 7 }, [1, 2]],
    [{ 'post.comments.user': 7 }, [1, 2]],
    [{ tags: [101, 102] }, [1, 2]],
  );
  finds(
    'means the same related row by conditions side by side',
    [{ 'comments.user': 7, 'comments.text': 'bad' }, [2]],
    [[{ 'comments.user': 7 }, "comments.text = 'bad'"], [2]],
    ['comments.user = 2 and (comments.score = 5 or comments.score = 4)', []],
    [[{ 'comments.user': 2 }, not(not({ 'comments.score': 5 }))], [1]],
  );
  finds(
    'tells no such row from some other row',
    [not({ 'comments.user': 2 }), [2, 3, 4]],
    [{ 'comments.user !=': 7 }, [1]],
    ['comments is null', [3, 4]],
    ['comments is not null', [1, 2]],
    ['comments.score is null', [2]],
    ['parent.comments is null', [1, 4]],
  );
  finds(
    'compares a composite foreign key',
    [{ shelf: ['a', 2] }, [2]],
    [{ shelf: { room: 'a', slot: 1 } }, [1]],
    [
      {
        'shelf in': [
          ['a', 1],
          ['a', 2],
        ],
      },
      [1, 2],
    ],
    [{ 'shelf !=': ['a', 1] }, [2]],
    [{ shelf: null }, [3, 4]],
    [{ 'shelf.slot': 2 }, [2]],
    [{ shelf: [] }, []],
  );
  finds(
    'never lets a bare relation path change the rows',
    [
      ['views = 3', 'post.comments'],
      [1, 3],
    ],
    ['author.posts', [1, 2, 3, 4]],
    [anyOf('comments', { id: 3 }), [3]],
  );

  it(
    'takes an entity or a reference for a relation',
    blog.test(async (em) => {
      await seed(em);
      const ann = await blog.of(User).getById(1);
      for (const author of [ann, ref(ann), [ann], em.getReference(User, 1)]) {
        expect(ids(await blog.posts.find({ author }))).to.have.members([1, 3]);
      }
      expect(ids(await blog.posts.find({ shelf: await blog.of(Shelf).getById(['a', 2]) }))).to.deep.equal([
        2,
      ]);
    }),
  );

  it(
    'loads a bare relation path in full, even where a condition goes through it',
    blog.test(async (em) => {
      await seed(em);
      const [post] = await blog.posts.find(['comments.user', { 'comments.text': 'good' }]);
      expect(post!.comments.map(({ user }) => user.name)).to.have.members(['cy', 'bob', 'cy']);
    }),
  );

  it(
    'does not count related rows that a MikroORM filter hides',
    blog.test(async (em) => {
      await seed(em);
      await insert(em, Comment, [{ id: 9, post: 3, user: 1, text: 'spam' }]);
      expect(await blog.posts.find({ 'comments.user': 1 })).to.deep.equal([]);
      expect(ids(await blog.posts.find('comments is null'))).to.have.members([3, 4]);
    }),
  );

  it(
    "keeps a user's text as text, in subqueries and cursors too",
    blog.test(async (em) => {
      await seed(em);
      const texts = [
        "'; drop table post; --",
        '?',
        '??',
        '\\?',
        '\\',
        "\\'",
        '$1',
        '$&',
        '[::alias::]',
        'a~~~b',
        '$ne',
        '😀',
        'p0.id',
      ];
      for (const [index, text] of texts.entries()) {
        await insert(em, Post, [{ id: 10 + index, title: text, draft: true }]);
        await insert(em, Comment, [{ id: 10 + index, post: 10 + index, user: 1, text }]);
      }
      for (const [index, text] of texts.entries()) {
        const criteria = [
          { title: text, 'comments.text': [text, 'x'], 'id >': 0 },
          `title = '${text.replaceAll("'", "''")}'`,
        ];
        expect(
          ids((await blog.posts.paginate(criteria, { populate: ['comments'] })).items),
          text,
        ).to.deep.equal([10 + index]);
        const { endCursor } = await blog.posts.findByCursor(criteria, { orderBy: 'title' });
        expect(
          (await blog.posts.findByCursor(criteria, { orderBy: 'title', after: endCursor })).items,
        ).to.deep.equal([]);
      }
    }),
  );

  it(
    'leaves the criteria as they were',
    blog.test(async () => {
      const criteria = Object.freeze({ id: Object.freeze([2, 1]), 'author.name': 'ann' });
      await blog.posts.paginate(criteria);
      expect(criteria).to.deep.equal({ id: [2, 1], 'author.name': 'ann' });
    }),
  );

  describe('on columns of every type', () => {
    const big = 9007199254740993n;
    const uuid = '0b7e4c3a-1111-4222-8333-abcdefabcdef';
    async function store(em: EntityManager): Promise<void> {
      await insert(em, Token, [{ id: uuid }]);
      const shared = {
        small: 1,
        price: '12345678901234567890.12',
        ratio: 0.1,
        exact: 0.1,
        day: '2024-02-29',
        time: '10:30:00',
      };
      em.create(Sample, {
        ...shared,
        id: big,
        at: new Date('2024-02-29T10:00:00Z'),
        mood: 'glad',
        bytes: Buffer.from('ab'),
        data: { a: 1 },
        country: new Country('BE'),
        place: { city: 'Ghent', zip: 9000 },
        token: uuid,
      } as never);
      em.create(Sample, {
        id: big - 1n,
        small: 2,
        price: '12345678901234567890.13',
        ratio: 0.3,
        exact: 0.3,
        at: new Date('2020-01-01T00:00:00Z'),
        day: '2020-01-01',
        time: '01:00:00',
        mood: 'sad',
        bytes: Buffer.from('b'),
        country: new Country('NL'),
        place: { city: 'Ypres', zip: 800 },
      } as never);
      em.create(Sample, { id: 1n } as never);
      await em.flush();
    }

    it(
      'compares without losing digits or precision',
      blog.test(async (em) => {
        await store(em);
        for (const criteria of [
          `id = ${big}`,
          { id: big },
          { id: String(big) },
          'small = 1',
          'price = 12345678901234567890.12',
          'ratio = 0.1',
          { ratio: [0.1, 7] },
          { exact: 0.1 },
          "at = '2024-02-29T11:00:00+01:00'",
          "at > '2024-02-29'",
          { at: new Date('2024-02-29T10:00:00Z') },
          "day = '2024-02-29'",
          "time > '10:00'",
          { mood: 'glad' },
          { bytes: Buffer.from('ab') },
          'data is not null',
          { country: new Country('BE') },
          "country in ('BE', 'FR')",
          "country like '%BE'",
          { 'place.city': 'Ghent' },
          'place.zip > 900',
          'double = 2',
          { token: uuid.toUpperCase() },
          { 'token.samples.country': 'BE' },
        ]) {
          expect(
            ids(await blog.of(Sample).find(criteria as never)),
            Object.keys(criteria).join(''),
          ).to.deep.equal([big]);
        }
        expect(ids(await blog.of(Sample).find('place is null and country is null'))).to.deep.equal([1n]);
      }),
    );

    it(
      'pages by cursor over each of them',
      blog.test(async (em) => {
        await store(em);
        const samples = blog.of(Sample);
        for (const orderBy of '-id small price ratio exact at day time mood bytes country place.city place.zip double token'.split(
          ' ',
        )) {
          const seen: bigint[] = [];
          let after: string | null = null;
          for (let step = 0; step < 4; step++) {
            em.clear();
            const run = await samples.findByCursor({}, { orderBy, first: 1, after });
            seen.push(...ids(run.items));
            after = run.endCursor;
          }
          expect(seen, orderBy).to.deep.equal(ids(await samples.find({}, { orderBy, limit: 9 })));
        }
      }),
    );
  });

  it(
    'searches and pages an entity whose key is made of relations',
    blog.test(async (em) => {
      await seed(em);
      await insert(em, Loan, [
        { user: 2, shelf: ['a', 2], days: 1 },
        { user: 1, shelf: ['a', 2], days: 2 },
        { user: 2, shelf: ['a', 1], days: 3 },
      ]);
      const loans = blog.of(Loan);
      const days = (rows: Loan[]) => rows.map((loan) => loan.days);
      expect(days((await loans.paginate({})).items)).to.deep.equal([2, 3, 1]);
      expect(days(await loans.find({ 'shelf.posts.title': 'Alpha', 'user.name': 'bob' }))).to.deep.equal([3]);
      expect(await loans.exists({ shelf: ['a', 1], user: 2 })).to.equal(true);
      for (const [orderBy, rest] of [
        ['', [3, 1]],
        ['-user.name', [1, 2]],
      ] as const) {
        const { endCursor } = await loans.findByCursor({}, { first: 1, orderBy });
        expect(days((await loans.findByCursor({}, { after: endCursor, orderBy })).items)).to.deep.equal(rest);
      }
    }),
  );
});
