import { expect } from 'chai';
import { Blog, ids, insert, Post, seed, Tag, User } from './blog.js';

describe('sorting and paging', () => {
  const blog = new Blog({
    domain: { maxPageSize: 50 },
    domainServices: {
      entities: { Tag: { entity: Tag, pageSize: 1, maxPageSize: 2, defaultOrder: '-label' } },
    },
  });
  const many = Array.from({ length: 31 }, (_, index) => ({ id: 31 - index, views: 1, draft: false }));

  it(
    'sorts by keys in the order given, in any spelling',
    blog.test(async (em) => {
      await seed(em);
      for (const orderBy of [
        'views,-id',
        ' +views , id DESC',
        ['views', { id: 'desc' }],
        { 'post.views': 'asc', id: 'DESC' },
      ] as const) {
        expect(ids(await blog.posts.find({}, { orderBy }))).to.deep.equal([3, 1, 2, 4]);
      }
    }),
  );

  it(
    'keeps the rows that lack the relation sorted by',
    blog.test(async (em) => {
      await seed(em);
      expect(ids(await blog.posts.find({}, { orderBy: 'author.boss.name,id' }))).to.deep.equal([2, 1, 3, 4]);
    }),
  );

  it(
    'takes a limit and an offset',
    blog.test(async (em) => {
      await insert(em, Post, many);
      expect(ids(await blog.posts.find({}, { limit: 2, offset: 3 }))).to.deep.equal([4, 5]);
      expect(ids(await blog.posts.find({}, { offset: 29 }))).to.deep.equal([30, 31]);
      expect(await blog.posts.find({}, { limit: 0 })).to.deep.equal([]);
    }),
  );

  it(
    'serves the nearest page, of 15 rows by default, with ties in key order',
    blog.test(async (em) => {
      await insert(em, Post, many);
      for (const [asked, page, first, length] of [
        [undefined, 1, 1, 15],
        ['', 1, 1, 15],
        ['2', 2, 16, 15],
        [3, 3, 31, 1],
        [99, 3, 31, 1],
        [-1, 1, 1, 15],
      ] as const) {
        const { items, ...rest } = await blog.posts.paginate({}, { page: asked, orderBy: 'views' });
        expect(rest).to.deep.equal({ total: 31, page, pageSize: 15, pageCount: 3 });
        expect(ids(items)).to.deep.equal(Array.from({ length }, (_, index) => first + index));
      }
    }),
  );

  it(
    'has page 1 of 0 when nothing matches',
    blog.test(async () => {
      expect(await blog.posts.paginate({}, { page: 4 })).to.deep.equal({
        items: [],
        total: 0,
        page: 1,
        pageSize: 15,
        pageCount: 0,
      });
    }),
  );

  it(
    'counts roots, in a number of queries that the page size does not change',
    blog.test(async (em) => {
      await seed(em);
      for (const pageSize of [1, 2]) {
        em.clear();
        blog.queries.length = 0;
        const page = await blog.posts.paginate(
          { 'comments.user': 7 },
          { pageSize, populate: ['author', 'comments.user'] },
        );
        expect(page).to.include({ total: 2, pageCount: 2 / pageSize });
        expect(page.items[0]!.comments.length).to.equal(3);
        expect(blog.queries).to.have.length(3);
      }
    }),
  );

  it('refuses a page size that is not a whole number within the maximum', async () => {
    for (const pageSize of [0, -1, 1.5, 'ten', '1e1', 51, NaN, ['5'] as never]) {
      await blog.refuses(
        () => blog.posts.paginate({}, { pageSize }),
        '"pageSize" must be a whole number from 1 to 50',
      );
    }
    await blog.refuses(() => blog.posts.paginate({}, { page: 'last' }), '"page" must be a whole number');
    await blog.refuses(() => blog.posts.findByCursor({}, { first: 51 }), 'from 1 to 50');
  });

  it(
    "follows a service's own sizes and order, which allow does not restrict",
    blog.test(async (em) => {
      await seed(em);
      const tags = blog.of(Tag);
      expect(ids((await tags.paginate({}, { orderBy: '', allow: [] })).items)).to.deep.equal([102]);
      expect(ids(await tags.getAll({ orderBy: 'label' }))).to.deep.equal([101, 102]);
      await blog.refuses(() => tags.paginate({}, { pageSize: 3 }), 'from 1 to 2');
    }),
  );

  it(
    'gives plain data with only the relations asked for, and no hidden field',
    blog.test(async (em) => {
      await seed(em);
      await blog.of(User).getAll({ populate: ['posts', 'boss'] });
      const { items } = await blog.posts.paginate({ id: 2 }, { plain: true, populate: ['author'] });
      expect(items[0]).not.to.be.instanceOf(Post);
      expect(items[0]).to.include({ title: 'Beta', editor: 1 });
      expect(items[0]!.author).to.include({ name: 'bob', boss: 1 }).and.not.have.property('password');
    }),
  );

  describe('by cursor', () => {
    it(
      'does not shift when earlier rows go',
      blog.test(async (em) => {
        await insert(em, Post, many);
        const first = await blog.posts.findByCursor({}, { first: 3, orderBy: 'views' });
        expect(first).to.include({ total: 31, hasPrevPage: false, hasNextPage: true });
        await blog.posts.remove(1);
        const next = await blog.posts.findByCursor(
          {},
          { first: 3, orderBy: 'views', after: first.endCursor },
        );
        expect(ids(next.items)).to.deep.equal([4, 5, 6]);
        const back = await blog.posts.findByCursor({}, { orderBy: 'views', before: next.startCursor });
        expect(ids(back.items)).to.deep.equal([2, 3]);
        expect(back).to.include({ hasPrevPage: false, hasNextPage: true });
      }),
    );

    it(
      'refuses a cursor that is damaged, altered or from another order',
      blog.test(async (em) => {
        await seed(em);
        const { endCursor } = await blog.posts.findByCursor({}, { first: 1 });
        const [mark] = JSON.parse(Buffer.from(endCursor!, 'base64url').toString());
        const altered = [[mark], [mark, 'x'], [mark, { $ne: null }], [mark, 2 ** 40], [mark, [1]], {}].map(
          (value) => Buffer.from(JSON.stringify(value)).toString('base64url'),
        );
        for (const after of ['nonsense', { id: 1 } as never, ...altered]) {
          await blog.refuses(() => blog.posts.findByCursor({}, { after }), 'is not a cursor');
        }
        await blog.refuses(
          () => blog.posts.findByCursor({}, { after: endCursor, orderBy: '-id' }),
          'is not a cursor',
        );
        await blog.refuses(() => blog.posts.findByCursor({}, { first: 1, last: 1 }), 'not both');
        await blog.refuses(() => blog.of(User).findByCursor({}, { orderBy: 'profile.bio' }), 'inverse side');
      }),
    );
  });
});
