import type { EntityManager } from '@mikro-orm/postgresql';
import { allOf, anyOf, InvalidCriteriaError, not, type CursorPage } from '@purvey/domain';
import { expect } from 'chai';
import * as fc from 'fast-check';
import { Blog, Comment, ids, insert, Post, Profile, seed, Shelf, Tag, User } from './blog.js';
import { matches, sorted, type Formula, type Leaf, type Row, type Value } from './oracle.js';

// FINDER_SEED and FINDER_SCALE allow a longer or different search than the suite has time for.
const SEED = Number(process.env.FINDER_SEED ?? 6);
const SCALE = Number(process.env.FINDER_SCALE ?? 1);

// Lower-case letters sort alike under every collation.
const word = fc.constantFrom('a', 'ab', 'b', 'ba', 'c');
const number = fc.integer({ min: 1, max: 4 });
const orNull = <V>(value: fc.Arbitrary<V>) => fc.option(value, { freq: 4 });
const several = <V>(value: fc.Arbitrary<V>, minLength: number, maxLength: number) =>
  fc.array(value, { minLength, maxLength });

const tables = fc.record({
  users: several(
    fc.record({
      name: word,
      age: orNull(number),
      city: orNull(word),
      zip: orNull(number),
      boss: number,
      bio: orNull(word),
      profile: fc.boolean(),
    }),
    4,
    4,
  ),
  posts: several(
    fc.record({
      title: orNull(word),
      views: orNull(number),
      draft: fc.boolean(),
      author: orNull(number),
      editor: orNull(number),
      parent: number,
      shelf: orNull(fc.nat(2)),
      tags: fc.subarray([1, 2, 3]),
    }),
    6,
    10,
  ),
  comments: several(
    fc.record({
      text: orNull(word),
      score: orNull(number),
      post: fc.integer({ min: 1, max: 5 }),
      user: number,
    }),
    0,
    14,
  ),
});
type Tables = typeof tables extends fc.Arbitrary<infer V> ? V : never;

/** Stores the rows, and gives the posts as linked plain objects for the oracle. */
async function store(em: EntityManager, data: Tables): Promise<Row[]> {
  const tags: Row[] = ['a', 'b', 'c'].map((label, index) => ({ id: index + 1, label }));
  const shelves: Row[] = [
    { room: 'a', slot: 1, label: 'a' },
    { room: 'a', slot: 2, label: null },
    { room: 'b', slot: 1, label: 'c' },
  ];
  const earlier = (id: number, index: number) => (id <= index ? id : null);
  const users: Row[] = data.users.map(({ name, age, city, zip, boss }, index) => ({
    id: index + 1,
    name,
    age,
    password: '',
    address: { city, zip },
    boss: earlier(boss, index),
  }));
  const profiles: Row[] = data.users.flatMap(({ bio, profile }, index) =>
    profile ? [{ id: 4 - index, bio, user: index + 1 }] : [],
  );
  const posts: Row[] = data.posts.map((post, index) => ({
    ...post,
    id: index + 1,
    parent: earlier(post.parent, index),
    shelf: post.shelf === null ? null : [shelves[post.shelf]!.room, shelves[post.shelf]!.slot],
  }));
  const comments: Row[] = data.comments.map((comment, index) => ({ ...comment, id: index + 1 }));
  const stored = [
    [Tag, tags],
    [Shelf, shelves],
    [User, users],
    [Profile, profiles],
    [Post, posts],
    [Comment, comments],
  ] as const;
  for (const [entity, rows] of stored) await insert(em, entity, rows);

  const link = (rows: Row[], field: string, targets: Row[]) =>
    rows.forEach((row) => (row[field] = targets.find(({ id }) => id === row[field]) ?? null));
  link(users, 'boss', users);
  link(posts, 'author', users);
  link(posts, 'editor', users);
  link(posts, 'parent', posts);
  link(comments, 'post', posts);
  link(comments, 'user', users);
  posts.forEach((post, index) => {
    post.shelf = shelves[data.posts[index]!.shelf ?? -1] ?? null;
    post.tags = tags.filter(({ id }) => (post.tags as unknown[]).includes(id));
    post.comments = comments.filter((comment) => comment.post === post);
  });
  for (const user of users) {
    user.profile = profiles.find((profile) => profile.user === user.id) ?? null;
    user.posts = posts.filter(({ author }) => author === user);
  }
  for (const tag of tags) tag.posts = posts.filter((post) => (post.tags as Row[]).includes(tag));
  for (const shelf of shelves) shelf.posts = posts.filter((post) => post.shelf === shelf);
  return posts;
}

const paths = (text: string) => fc.constantFrom(...text.trim().split(/\s+/));
const textPath =
  paths(`title author.name editor.name author.address.city editor.address.city parent.parent.title
  author.profile.bio shelf.label shelf.room comments.text comments.text comments.user.name tags.label author.posts.title
  parent.comments.user.name comments.user.posts.title comments.user.profile.bio shelf.posts.title`);
const numberPath =
  paths(`id views author author.id author.age author.boss author.boss.age author.address.zip author.profile
  parent shelf.slot comments.id comments.score comments.score comments.user comments.user.boss comments.post.views tags.id
  tags.posts.views author.posts.views author.posts.comments.score parent.author.posts.tags.id comments.user.profile`);
const collectionPath =
  paths(`comments tags author.posts parent.comments comments.user.posts tags.posts.comments
  author.boss.posts shelf.posts comments.post.parent.tags`);
const negated = fc.boolean();
const ordering = fc.constantFrom('<', '<=', '>', '>=');

const comparisons = (path: fc.Arbitrary<string>, value: fc.Arbitrary<Value>) => [
  fc.record({ path, negated, op: fc.constant('='), value: orNull(value) }),
  fc.record({ path, negated: fc.constant(false), op: ordering, value }),
  fc.record({ path, negated, op: fc.constant('in'), value: several(orNull(value), 0, 3) }),
  fc.record({ path, negated, op: fc.constant('between'), value: several(value, 2, 2) }),
];
const leaf: fc.Arbitrary<Leaf> = fc.oneof(
  ...comparisons(textPath, word),
  ...comparisons(numberPath, number),
  fc.record({
    path: textPath,
    negated,
    op: fc.constantFrom('like', 'ilike'),
    value: fc.constantFrom('a%', '%A', '_', 'B_', '%'),
  }),
  fc.record({ path: paths('draft parent.draft'), negated, op: fc.constant('='), value: fc.boolean() }),
  fc.record({ path: collectionPath, negated, op: fc.constant('='), value: fc.option(number, { freq: 2 }) }),
  fc.record({ path: collectionPath, negated, op: fc.constant('in'), value: several(number, 0, 2) }),
  fc.record({
    path: paths('author.address shelf comments.user.address'),
    negated,
    op: fc.constant('='),
    value: fc.constant(null),
  }),
);

function formula(depth: number): fc.Arbitrary<Formula> {
  if (depth === 0) return leaf;
  const inner = formula(depth - 1);
  return fc.oneof(
    { weight: 2, arbitrary: leaf },
    { weight: 4, arbitrary: fc.record({ op: fc.constantFrom('and', 'or'), parts: several(inner, 2, 3) }) },
    { weight: 2, arbitrary: fc.record({ op: fc.constant('not'), part: inner }) },
  );
}

const operator = ({ op, negated }: Leaf) => (!negated ? op : op === '=' ? '!=' : `not ${op}`);
const literal = (value: Value) => (typeof value === 'string' ? `'${value}'` : String(value));

function asText(formula: Formula, write: (value: Value) => string): string {
  if (formula.op === 'not') return `not (${asText(formula.part, write)})`;
  if ('parts' in formula) {
    // An `and` inside an `or` goes without brackets, to exercise precedence.
    const parts = formula.parts.map((part) =>
      part.op === 'or' ? `(${asText(part, write)})` : asText(part, write),
    );
    return parts.join(` ${formula.op} `);
  }
  const values = [formula.value].flat().map(write);
  const operand = formula.op === 'in' ? `(${values.join(',')})` : values.join(' and ');
  return `${formula.path} ${operator(formula)} ${operand}`;
}

function asObjects(formula: Formula): unknown {
  if (formula.op === 'not') return not(asObjects(formula.part) as never);
  if (!('parts' in formula)) return { [`${formula.path} ${operator(formula)}`]: formula.value };
  const parts = formula.parts.map(asObjects) as never[];
  return formula.op === 'or' ? anyOf(...parts) : parts.length === 2 ? parts : allOf(...parts);
}

function write(formula: Formula, form: 'inline' | 'bound' | 'objects'): never {
  if (form === 'objects') return asObjects(formula) as never;
  if (form === 'inline') return asText(formula, literal) as never;
  const values: Value[] = [];
  return { [asText(formula, (value) => (values.push(value), '?'))]: values } as never;
}

const sortPath = paths(
  'id title views draft author author.name author.age editor.age author.address.city parent.author.name shelf.label',
);
const search = fc.record({
  formula: formula(3),
  form: fc.constantFrom('inline', 'bound', 'objects'),
  order: several(fc.tuple(sortPath, fc.constantFrom('asc', 'desc')), 0, 3),
  populate: fc.subarray(['author', 'comments.user', 'tags', 'parent.author'], { maxLength: 2 }),
  page: fc.integer({ min: 0, max: 4 }),
  pageSize: fc.integer({ min: 1, max: 4 }),
});
type Search = typeof search extends fc.Arbitrary<infer V> ? V : never;

describe('the finder, on random input', () => {
  const blog = new Blog();

  async function onRandomRows(runs: number, check: (search: Search, expected: number[]) => Promise<void>) {
    const samples = await fc.sample(tables, { seed: SEED, numRuns: 5 * SCALE });
    let selective = 0;
    for (const [index, data] of samples.entries()) {
      await blog.test(async (em) => {
        const rows = await store(em, data);
        const property = fc.asyncProperty(search, async (given) => {
          const expected = sorted(
            rows.filter((row) => matches(given.formula, row)),
            given.order,
          );
          if (expected.length > 0 && expected.length < rows.length) selective++;
          // In a savepoint, so that one failed query does not fail all those tried while shrinking it.
          await em.transactional(
            () =>
              check(
                given,
                expected.map(({ id }) => id as number),
              ),
            { clear: true },
          );
          em.clear();
        });
        await fc.assert(property, { seed: SEED + index, numRuns: runs });
      })();
    }
    // Agreement would prove little if nearly every search matched all rows or none.
    expect(selective).to.be.above(runs * 5 * SCALE * 0.4);
  }

  const orderOf = ({ order }: Search) => order.map(([path, direction]) => `${path} ${direction}`);

  it('finds, sorts and pages as an independent evaluator does', () =>
    onRandomRows(100, async (given, expected) => {
      const { page, pageSize, populate } = given;
      const criteria = write(given.formula, given.form);
      expect(ids(await blog.posts.find(criteria))).to.have.members(expected);

      const found = await blog.posts.paginate(criteria, {
        orderBy: orderOf(given),
        page,
        pageSize,
        populate,
      });
      const pages = Array.from({ length: Math.ceil(expected.length / pageSize) }, (_, index) =>
        expected.slice(index * pageSize, (index + 1) * pageSize),
      );
      const served = pages[page - 1] ? page : page === 0 ? 1 : pages.length || 1;
      expect({ ...found, items: ids(found.items) }).to.deep.equal({
        items: pages[served - 1] ?? [],
        total: expected.length,
        page: served,
        pageSize,
        pageCount: pages.length,
      });
    })).timeout(120_000 * SCALE);

  it('walks the same rows by cursor, in either direction', () =>
    onRandomRows(20, async (given, expected) => {
      const forward = given.page % 2 === 0;
      const seen: number[] = [];
      let run: CursorPage<Post> | undefined;
      do {
        const position = forward
          ? { first: given.pageSize, after: run?.endCursor }
          : { last: given.pageSize, before: run?.startCursor };
        run = await blog.posts.findByCursor(write(given.formula, given.form), {
          orderBy: orderOf(given),
          ...position,
        });
        seen.splice(forward ? seen.length : 0, 0, ...ids(run.items));
        expect(run.total).to.equal(expected.length);
      } while ((forward ? run.hasNextPage : run.hasPrevPage) && seen.length <= expected.length);
      expect(seen).to.deep.equal(expected);
    })).timeout(120_000 * SCALE);

  it(
    'answers any text with rows, or with INVALID_CRITERIA and a position',
    blog.test(async (em) => {
      await seed(em);
      const piece = fc.oneof(
        paths(`and or not AND ( ) ( ) , = != <> < >= in is null like ilike between true ? :x . ' " '' \\ ; -- % $ne 1 -1 2.5
          1e999 99999999999 'a' 'a\\' '\0' '\ud800' "b" post. __proto__ constructor title views draft comments author.address shelf`),
        fc.string({ unit: 'binary', maxLength: 3 }),
      );
      const valid = formula(2).map((each) => asText(each, literal));
      const text = fc.oneof(
        fc.string({ unit: 'binary' }),
        fc
          .tuple(several(piece, 1, 6), fc.constantFrom(' ', '', '\t'))
          .map(([pieces, gap]) => pieces.join(gap)),
        // Nearly valid text gets past the parser, to the checks of paths and values and to the database.
        {
          weight: 3,
          arbitrary: fc.tuple(valid, fc.nat(), fc.nat(1), piece).map(([source, at, drop, added]) => {
            const words = source.split(' ');
            return words.toSpliced(at % words.length, drop, added).join(' ');
          }),
        },
      );
      const outcomes = { rows: 0, refusals: 0 };
      const property = fc.asyncProperty(text, async (source) => {
        try {
          await em.transactional(() => blog.posts.find(source));
          outcomes.rows++;
        } catch (error) {
          if (!(error instanceof InvalidCriteriaError)) throw error;
          expect(error.position).to.be.within(0, source.length);
          outcomes.refusals++;
        }
      });
      await fc.assert(property, { seed: SEED, numRuns: 4000 * SCALE });
      expect(Math.min(outcomes.rows, outcomes.refusals)).to.be.above(100);
    }),
  ).timeout(120_000 * SCALE);
});
