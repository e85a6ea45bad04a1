import { Collection, EntitySchema, Type, type EntityName } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { bootstrap, type Application, type ConfigInput } from '@purvey/application';
import { domainModule, EntityService, InvalidCriteriaError } from '@purvey/domain';
import { withRollback } from '@purvey/orm/testing';
import { expect } from 'chai';
import { createTestDatabase, type TestDatabase } from '../../../test/database.js';

export class Address {
  city: string | null = null;
  zip: number | null = null;
}

export class User {
  id!: number;
  name!: string;
  age: number | null = null;
  password = 'secret';
  address: Address | null = null;
  boss: User | null = null;
  profile!: Profile | null;
  posts = new Collection<Post>(this);
}

export class Profile {
  id!: number;
  bio: string | null = null;
  user!: User;
}

export class Post {
  id!: number;
  title: string | null = null;
  views: number | null = null;
  draft = false;
  author: User | null = null;
  editor: User | null = null;
  parent: Post | null = null;
  shelf: Shelf | null = null;
  comments = new Collection<Comment>(this);
  tags = new Collection<Tag>(this);
}

export class Comment {
  id!: number;
  text: string | null = null;
  score: number | null = null;
  post!: Post;
  user!: User;
}

export class Tag {
  id!: number;
  label!: string;
  posts = new Collection<Post>(this);
}

/** Has a composite key. */
export class Shelf {
  room!: string;
  slot!: number;
  label: string | null = null;
  posts = new Collection<Post>(this);
}

/** Has a key made of relations, one of which has a composite key itself. */
export class Loan {
  user!: User;
  shelf!: Shelf;
  days = 7;
}

export class Country {
  constructor(readonly code: string) {}
}

/** Converting twice gives a different result, which shows when a value is converted once too often. */
class CountryType extends Type<Country | null, string | null> {
  override convertToDatabaseValue(value: Country | string | null): string | null {
    if (value === null) return null;
    const code = typeof value === 'string' ? value : value.code;
    if (!/^[A-Z]{2}$/.test(code)) throw new Error('Not a country code');
    return `c:${code}`;
  }
  override convertToJSValue(value: string | null): Country | null {
    return value === null ? null : new Country(value.slice(2));
  }
  override getColumnType(): string {
    return 'text';
  }
}

/** Has a bigint key and a column of every type. */
export class Sample {
  id!: bigint;
  small: number | null = null;
  price: string | null = null;
  ratio: number | null = null;
  exact: number | null = null;
  at: Date | null = null;
  day: string | null = null;
  time: string | null = null;
  mood: 'glad' | 'sad' | null = null;
  bytes: Buffer | null = null;
  data: object | null = null;
  country: Country | null = null;
  place: Address | null = null;
  double!: number | null;
  token: Token | null = null;
}

/** Has a UUID key. */
export class Token {
  id!: string;
  samples = new Collection<Sample>(this);
}

const id = { type: 'integer', primary: true } as const;
const optional = (type: string) => ({ type, nullable: true });
const toOne = (entity: () => EntityName, nullable = true) => ({ kind: 'm:1', entity, nullable });
const toMany = (entity: () => EntityName, mappedBy: string) => ({ kind: '1:m', entity, mappedBy });
const schema = (type: object, properties: object, more = {}) =>
  new EntitySchema({ class: type, properties, ...more } as never);

export const entities = [
  schema(Address, { city: optional('string'), zip: optional('integer') }, { embeddable: true }),
  schema(User, {
    id,
    name: { type: 'string' },
    age: optional('integer'),
    password: { type: 'string', hidden: true },
    address: { kind: 'embedded', entity: () => Address, nullable: true },
    boss: toOne(() => User),
    profile: { kind: '1:1', entity: () => Profile, mappedBy: 'user', nullable: true },
    posts: toMany(() => Post, 'author'),
  }),
  schema(Profile, {
    id,
    bio: optional('string'),
    user: { kind: '1:1', entity: () => User, inversedBy: 'profile' },
  }),
  schema(Post, {
    id,
    title: optional('text'),
    views: optional('integer'),
    draft: { type: 'boolean' },
    author: toOne(() => User),
    editor: toOne(() => User),
    parent: toOne(() => Post),
    shelf: toOne(() => Shelf),
    comments: { ...toMany(() => Comment, 'post'), orphanRemoval: true },
    tags: { kind: 'm:n', entity: () => Tag, inversedBy: 'posts' },
  }),
  schema(
    Comment,
    {
      id,
      text: optional('string'),
      score: optional('integer'),
      post: toOne(() => Post, false),
      user: toOne(() => User, false),
    },
    { filters: { notSpam: { cond: { $or: [{ text: null }, { text: { $ne: 'spam' } }] }, default: true } } },
  ),
  schema(Tag, {
    id,
    label: { type: 'string', unique: true },
    posts: { kind: 'm:n', entity: () => Post, mappedBy: 'tags' },
  }),
  schema(Shelf, {
    room: { type: 'string', primary: true },
    slot: { type: 'integer', primary: true },
    label: optional('string'),
    posts: toMany(() => Post, 'shelf'),
  }),
  schema(Loan, {
    user: { ...toOne(() => User, false), primary: true },
    shelf: { ...toOne(() => Shelf, false), primary: true },
    days: { type: 'integer' },
  }),
  schema(Sample, {
    id: { type: 'bigint', primary: true },
    small: optional('smallint'),
    price: { ...optional('decimal'), precision: 24, scale: 2 },
    ratio: optional('float'),
    exact: optional('double'),
    at: optional('datetime'),
    day: optional('date'),
    time: optional('time'),
    mood: { enum: true, items: ['glad', 'sad'], nativeEnumName: 'mood', nullable: true },
    bytes: optional('blob'),
    data: optional('json'),
    country: { type: CountryType, nullable: true },
    place: { kind: 'embedded', entity: () => Address, object: true, nullable: true },
    double: { ...optional('integer'), formula: (columns: Record<string, string>) => `${columns.small} * 2` },
    token: toOne(() => Token),
  }),
  schema(Token, { id: { type: 'uuid', primary: true }, samples: toMany(() => Sample, 'token') }),
];

export class PostService extends EntityService<Post, 'post'> {
  readonly entity = Post;
}

/** An application on the entities above, shared by the tests of one `describe`. */
export class Blog {
  app!: Application;
  /** The SQL sent since the list was last emptied. */
  readonly queries: string[] = [];
  #database: TestDatabase | undefined;

  constructor(config: ConfigInput = {}) {
    before(async () => {
      this.#database = await createTestDatabase();
      const onQuery = (sql: string) => (this.queries.push(sql), sql);
      const base = {
        orm: { ...this.#database.orm, entities, schema: 'sync', silent: true, onQuery },
        domainServices: {
          invokables: { PostService },
          aliases: { Post: 'PostService' },
          entities: { User, Comment, Tag, Shelf, Loan, Sample, Token },
        },
      } satisfies ConfigInput;
      this.app = await bootstrap({ modules: [domainModule, { name: 'blog', config: base }], config });
    });
    after(async () => {
      await this.app?.close();
      await this.#database?.drop();
    });
  }

  get posts(): PostService {
    return this.service('Post');
  }

  service<S>(name: string): S {
    return this.app.services.get('DomainServiceLoader').get(name) as S;
  }

  of<T extends object>(entity: new () => T): EntityService<T> {
    return this.service(entity.name);
  }

  /** A test body that runs in a scope and a transaction, which is rolled back. */
  test(body: (em: EntityManager) => Promise<unknown>): () => Promise<void> {
    return async () => void (await withRollback(this.app, body));
  }

  /** Asserts that a search is refused without a query, and gives the error. */
  async refuses(search: () => Promise<unknown>, text?: RegExp | string): Promise<InvalidCriteriaError> {
    this.queries.length = 0;
    const error = await failure(search());
    expect(error, error.stack)
      .to.be.instanceOf(InvalidCriteriaError)
      .and.include({ code: 'INVALID_CRITERIA' });
    if (text !== undefined)
      expect(() => {
        throw error;
      }).to.throw(text);
    expect(this.queries).to.deep.equal([]);
    return error as InvalidCriteriaError;
  }
}

/** The reason that a promise rejects with. */
export function failure(promise: Promise<unknown>): Promise<Error & { code?: string }> {
  return promise.then(
    () => expect.fail('It should have failed.'),
    (error: Error) => error,
  );
}

/** Inserts rows behind the unit of work's back, so that the tests read what the database holds. */
export async function insert(em: EntityManager, entity: EntityName, rows: object[]): Promise<void> {
  for (const row of rows) await em.insert(entity, structuredClone(row));
}

export function ids<Id>(rows: readonly { id: Id }[]): Id[] {
  return rows.map((row) => row.id);
}

/** A small blog that the example-based tests share. */
export async function seed(em: EntityManager): Promise<void> {
  const password = 'secret';
  await insert(em, User, [
    { id: 1, name: 'ann', age: 30, password, address: { city: 'Ghent', zip: 9000 } },
    { id: 2, name: 'bob', age: null, password, address: { city: 'Liège', zip: null }, boss: 1 },
    { id: 7, name: 'cy', age: 20, password, boss: 2 },
  ]);
  await insert(em, Profile, [{ id: 1, bio: 'writes', user: 1 }]);
  await insert(em, Shelf, [
    { room: 'a', slot: 1, label: 'top' },
    { room: 'a', slot: 2, label: null },
  ]);
  await insert(em, Tag, [
    { id: 101, label: 'news' },
    { id: 102, label: 'tech' },
  ]);
  await insert(em, Post, [
    {
      id: 1,
      title: 'Alpha',
      views: 3,
      draft: false,
      author: 1,
      editor: 2,
      shelf: ['a', 1],
      tags: [101, 102],
    },
    {
      id: 2,
      title: 'Beta',
      views: 10,
      draft: true,
      author: 2,
      editor: 1,
      parent: 1,
      shelf: ['a', 2],
      tags: [102],
    },
    { id: 3, title: null, views: 3, draft: false, author: 1, parent: 2 },
    { id: 4, title: "it's (a or b)?", views: null, draft: false },
  ]);
  await insert(em, Comment, [
    { id: 1, post: 1, user: 7, text: 'good', score: 5 },
    { id: 2, post: 1, user: 2, text: 'bad', score: 1 },
    { id: 3, post: 1, user: 7, text: 'again', score: 4 },
    { id: 4, post: 2, user: 7, text: 'bad', score: null },
  ]);
  await em.execute("select setval('post_id_seq', 1000)");
}
