import { raw } from '@mikro-orm/core';
import { anyOf, not } from '@purvey/domain';
import { expect } from 'chai';
import { Blog, ids, Sample, seed, Tag, User } from './blog.js';

describe('bad criteria', () => {
  const blog = new Blog();
  const refused = (criteria: unknown, text?: RegExp | string, options?: object) =>
    blog.refuses(() => blog.posts.find(criteria as never, options as never), text);

  it('gives the position of a mistake in an expression', async () => {
    // The caret marks the expected position, and is taken out.
    for (const marked of [
      'views = 3 and^',
      'views = 3 and ^and id = 1',
      '(views = 12^',
      'views = 3^)',
      '(id = 1) ^(id = 2)',
      '(^)',
      'views ^~ 3',
      'views =^= 3',
      'views ^matches 3',
      'views = ^id',
      "title = ^'open",
      "title = ^'open''",
      'views = 3^; drop table post',
      'id in (1 ^2)',
      'id in (1,^)',
      'id between 1 ^or 2',
      'views = ^2024.01.01',
      'id = 1 or ^titel = 2',
      'id = 1 or title = ^2',
      'id = ^?',
      'id = ^:id',
      'title is ^3',
      '^title',
      'id = 1 ^-- x',
    ]) {
      const { position } = await refused(marked.replace('^', ''));
      expect(position, marked).to.equal(marked.indexOf('^'));
    }
  });

  it('suggests the nearest field, but never a hidden one', async () => {
    await refused({ titel: 'x' }, 'Post has no field "titel" to search. Did you mean "title"?');
    await refused('author.nmae = 1', 'Did you mean "author.name"?');
    await refused({ 'author.address.cty': 'x' }, 'Did you mean "author.address.city"?');
    await refused({}, 'Did you mean "comments"?', { populate: ['coments'] });
    await refused({}, 'Did you mean "views"?', { orderBy: '-veiws' });
    expect((await refused({ 'author.pasword': 'x' })).message).not.to.include('password');
  });

  it('knows only mapped properties', async () => {
    for (const path of [
      'Title',
      'author_id',
      'author.address_city',
      'title.length',
      'constructor',
      '__proto__',
      '$or',
      'post',
      'post.post.id',
    ]) {
      await refused({ [path]: 1 }, /has no field/);
    }
    await refused({ [raw('1 = 1')]: [] }, /raw SQL/);
  });

  it('refuses a value of the wrong type, without repeating it', async () => {
    for (const criteria of [
      { views: 'hunter2' },
      { views: '3' },
      { views: 1.5 },
      { views: NaN },
      { views: true },
      { title: 3 },
      { draft: 'true' },
      { draft: 0 },
      { author: 'hunter2' },
      { title: 'a\0' },
      { title: '\ud800' },
      { 'views like': '3%' },
      { 'title like': 3 },
      { 'title like': 'a\\' },
      { 'views <': null },
      { 'views <': [1, 2] },
      { 'id in': 1 },
      { 'id in': [1, 'hunter2'] },
      { 'id between': [1] },
      { 'id between': [1, null] },
      { 'author.address': 'x' },
      { shelf: 'a' },
      { 'shelf <': ['a', 1] },
      { tags: [1, null] },
      { author: new Tag() },
      { author: new User() },
    ]) {
      expect((await refused(criteria)).message).not.to.include('hunter2');
    }
  });

  it("refuses a value outside the column's range", async () => {
    await refused({ views: 2 ** 31 }, 'from -2147483648 to 2147483647');
    for (const criteria of [
      { small: 32768 },
      { id: 2n ** 63n },
      { id: 2 ** 53 },
      'id = 1.5',
      { price: 1e22 },
      { price: 'NaN' },
      'ratio = 1e39',
      'ratio = 1e-50',
      { exact: Infinity },
      { at: new Date(NaN) },
      { at: '2023-02-29' },
      { at: '01/02/2024' },
      { at: '0000-01-01' },
      { at: 0 },
      { day: '2024-13-01' },
      { time: '25:00' },
      { mood: 'mad' },
      { 'mood like': 1 },
      { token: 'abc' },
      { bytes: 'ab' },
      { data: { a: 1 } },
      { country: 'Belgium' },
      { country: { $ne: null } },
    ]) {
      await blog.refuses(() => blog.of(Sample).find(criteria as never));
    }
  });

  it('refuses undefined, and an object that poses as an operator', async () => {
    for (const value of [
      undefined,
      [undefined],
      new Array(2),
      { $ne: null },
      {},
      [{ $gt: 0 }],
      /x/,
      raw('id'),
      () => 1,
      Symbol(),
    ]) {
      for (const key of ['title', 'views in', 'author', 'comments.user', 'shelf'])
        await refused({ [key]: value });
      await refused({ 'title = :t': { t: value } });
    }
    await refused({ author: { id: { $ne: null } } });
    await refused({ author: { name: 'ann' } });
  });

  it('refuses missing and unused values', async () => {
    await refused({ 'id = ? and views = ?': [1] }, 'The condition on "views" has no value');
    await refused({ 'id = :a and views = :b': { a: 1 } }, 'No value was given for ":b"');
    await refused({ 'id = ? and views = ?': [1, 2, 3] }, 'was given more');
    await refused({ 'id = :a': { a: 1, b: 2 } }, 'does not use the value given for "b"');
    await refused({ 'title is null': false });
    await refused({ 'id = 1': true });
  });

  it('refuses what is not criteria', async () => {
    for (const criteria of [
      null,
      1,
      true,
      [undefined],
      new Map(),
      new User(),
      anyOf(undefined as never),
      not('comments'),
      { kind: 'or', members: [] },
    ]) {
      await refused(criteria);
    }
  });

  it('refuses bad options and sort orders', async () => {
    await refused({}, 'Did you mean "allow"?', { alow: [] });
    for (const orderBy of [
      { id: 'asc, title' },
      { id: 1 },
      'id; drop table post',
      'id,,title',
      '-id desc',
      'id up',
      'comments.score',
      'tags',
      3,
      [[]],
    ]) {
      await refused({}, undefined, { orderBy });
    }
    for (const options of [
      { limit: -1 },
      { limit: 1.5 },
      { limit: '1; --' },
      { offset: null },
      { populate: [1] },
      { populate: ['*'] },
      { allow: 'id' },
      { allow: null },
      { filters: { x: false } },
    ]) {
      await refused({}, undefined, options);
    }
  });

  it(
    'serves what is at each limit, and refuses what is beyond it',
    blog.test(async () => {
      const range = (length: number) => Array.from({ length }, (_, index) => index);
      const shapes: [limit: number, (size: number) => unknown][] = [
        [10_000, (size) => 'id = 1'.padEnd(size)],
        [32, (size) => `${'('.repeat(size)}id = 1${')'.repeat(size)}`],
        [32, (size) => `${'not '.repeat(size)}id = 1`],
        [32, (size) => range(size).reduce<unknown>((inner) => [inner], { id: 1 })],
        [8, (size) => `${'parent.'.repeat(size - 1)}views = 1`],
        [10_000, (size) => ({ id: range(size) })],
        [1_000, (size) => anyOf(...range(size).map((id) => ({ id })))],
      ];
      for (const [limit, make] of shapes) {
        expect(await blog.posts.find(make(limit) as never)).to.deep.equal([]);
        await refused(make(limit + 1), `at most ${limit}`);
      }
      const cycle: unknown[] = [];
      cycle.push(cycle, cycle);
      await refused(cycle, 'at most 32');
      await refused('('.repeat(5_000_000), 'at most 10000');
    }),
  );

  describe('under allow', () => {
    const allow = ['title', 'views', 'author', 'author.name'];

    it(
      'serves the listed paths, with or without the root alias',
      blog.test(async (em) => {
        await seed(em);
        const found = await blog.posts.find("post.views = 3 and author.name = 'ann'", {
          allow,
          orderBy: '-title',
          populate: ['author'],
        });
        expect(ids(found)).to.deep.equal([3, 1]);
      }),
    );

    it('refuses any other path, however it is reached', async () => {
      for (const path of [
        'draft',
        'post.draft',
        'author.password',
        'author.id',
        'author.boss.name',
        'author.posts.title',
        'comments',
      ]) {
        for (const criteria of [
          `${path} is null`,
          `views = 1 or not (${path} is null)`,
          path,
          [[anyOf(not({ [path]: null }))]],
        ]) {
          await refused(criteria, 'may be used here', { allow });
        }
        for (const options of [
          { orderBy: `title,-${path}` },
          { orderBy: { [path]: 'asc' } },
          { populate: [path] },
        ]) {
          await refused({}, 'may be used here', { allow, ...options });
        }
      }
      await refused('title is null', 'Allowed: none', { allow: [] });
      await refused('author', 'may be used here', { allow: ['author.name'] });
    });

    it('guards every kind of read', async () => {
      for (const method of ['findOne', 'getOne', 'count', 'exists', 'paginate', 'findByCursor'] as const) {
        await blog.refuses(() => blog.posts[method]('draft = true', { allow }), 'may be used here');
      }
    });

    it('does not tell a hidden field from a made-up one', async () => {
      const [hidden, madeUp] = [
        await refused('editor = 1', undefined, { allow }),
        await refused('editox = 1', undefined, { allow }),
      ];
      expect(hidden.message.replace('editor', 'editox')).to.equal(madeUp.message);
    });

    it(
      'can limit the operators of a path',
      blog.test(async () => {
        const options = { allow: { title: ['=', 'is null'], views: true } } as const;
        expect(await blog.posts.find("title = 'a' or title = null or views > 1", options)).to.deep.equal([]);
        for (const criteria of ["title like 'a%'", "title > 'a'", { title: ['a', 'b'] }]) {
          await refused(criteria, 'may not be used on "title"', options);
        }
      }),
    );
  });
});
