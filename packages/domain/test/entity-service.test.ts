import type { EntityManager } from '@mikro-orm/postgresql';
import {
  anyOf,
  DomainService,
  EntityNotFoundError,
  EntityService,
  InvalidInputError,
  not,
} from '@purvey/domain';
import { construct } from '@purvey/service-manager';
import { expect } from 'chai';
import { inject, injectable } from 'inversify';
import {
  Blog,
  Comment,
  failure,
  ids,
  insert,
  Loan,
  Post,
  PostService,
  Sample,
  seed,
  Shelf,
  Tag,
  Token,
  User,
} from './blog.js';

class PublishedService extends EntityService<Post> {
  readonly entity = Post;
  authorId = 1;
  protected override readonly rootAlias = 'p';
  protected override readonly defaultOrder = { id: 'desc' };
  protected override readonly defaultFilters = {
    published: { draft: false },
    own: () => ({ author: this.authorId }),
  };
}

@injectable()
class NewsroomService extends DomainService {
  readonly heard: string[] = [];

  constructor(@inject('domain.Post') readonly posts: PostService) {
    super();
    this.events.attach('published', () => this.heard.push('own'));
  }

  publish(title: string, label: string): Promise<void> {
    return this.transactional(async () => {
      await this.posts.create({ title, draft: false });
      await (this.getDomainService('Tag') as EntityService<Tag>).create({ label });
      await this.events.triggerAsync('published', this);
    });
  }
}

class Report {
  constructor(readonly posts: PostService) {}
}

describe('domain services', () => {
  const blog = new Blog({
    serviceManager: { factories: { report: construct(Report, ['domain.Post']) } },
    domain_services: {
      invokables: { PublishedService, NewsroomService },
      entities: {
        Discussed: { entity: Post, defaultFilters: { praised: { 'comments.score': 5 } } },
        Forgetful: { entity: Post, defaultFilters: { tenant: () => undefined as never } },
        Misspelt: { entity: Post, defaultOrder: 'titel' },
      },
    },
  });
  const published = () => blog.service<PublishedService>('PublishedService');
  const detachers: (() => void)[] = [];
  const listen = (
    identifier: string,
    name: string,
    listener: (event: { name: string; params: Record<string, unknown> }) => unknown,
  ) => detachers.push(blog.app.services.get('SharedEventManager').attach(identifier, name, listener));
  afterEach(() => detachers.splice(0).forEach((detach) => detach()));

  describe('the loader', () => {
    it('gives one instance by name, by alias and by injection', () => {
      const { services } = blog.app;
      const newsroom = blog.service<NewsroomService>('NewsroomService');
      const others = [
        blog.service('PostService'),
        services.get('domain.Post'),
        newsroom.posts,
        newsroom.getDomainService('Post'),
        (services.get('report') as Report).posts,
      ];
      for (const other of others) expect(other).to.equal(blog.posts);
    });

    it("does not reach the application's services", () => {
      expect(() => blog.service('entityManager'))
        .to.throw()
        .with.property('code', 'SERVICE_NOT_FOUND');
    });

    it('maps its error codes to HTTP statuses', () => {
      expect(blog.app.config.http)
        .to.have.property('errorStatus')
        .that.includes({ ENTITY_NOT_FOUND: 404, INVALID_CRITERIA: 400, INVALID_INPUT: 422, NOT_UNIQUE: 409 });
    });

    it('explains a service that was made by hand', async () => {
      expect((await failure(new PostService().getAll())).message).to.include(
        'PostService has not been wired',
      );
    });

    it('gives each scope its own unit of work through one shared service', async () => {
      const { services } = blog.app;
      const { id } = await services.runInScope({}, () => blog.posts.create({ title: 'x', draft: false }));
      const read = () => services.runInScope({}, () => blog.posts.getById(id));
      const [one, other] = await Promise.all([read(), read()]);
      await services.runInScope({}, () => blog.posts.remove(id));
      expect(one).to.include({ id, title: 'x' }).and.not.equal(other);
    });
  });

  describe('reading', () => {
    it(
      'tells none, one and several apart',
      blog.test(async (em) => {
        await seed(em);
        expect(await blog.posts.findOne({ id: 99 })).to.equal(null);
        expect(await blog.posts.findOne({ views: 3 }, { orderBy: '-id' })).to.include({ id: 3 });
        expect(await blog.posts.getOne({ 'comments.user': 7, draft: false })).to.equal(
          await blog.posts.getById(1),
        );
        expect(await failure(blog.posts.getOne({ id: 99 }))).to.include({ code: 'ENTITY_NOT_FOUND' });
        expect(await failure(blog.posts.getOne({ views: 3 }))).to.include({ code: 'NOT_UNIQUE' });
        expect(await blog.posts.repository.count()).to.equal(4);
      }),
    );

    it(
      'finds by integer, bigint, UUID and composite keys, as values or as text',
      blog.test(async (em) => {
        const uuid = '0b7e4c3a-1111-4222-8333-abcdefabcdef';
        await seed(em);
        await insert(em, Token, [{ id: uuid }]);
        await insert(em, Sample, [{ id: 9007199254740993n }]);
        await insert(em, Post, [{ id: 0, draft: true }]);
        await insert(em, Loan, [{ user: 1, shelf: ['a', 2], days: 3 }]);
        for (const id of [0, '0', 2, '2', 2n]) expect((await blog.posts.getById(id)).id).to.equal(Number(id));
        for (const id of [9007199254740993n, '9007199254740993'])
          expect((await blog.of(Sample).getById(id)).id).to.equal(9007199254740993n);
        expect((await blog.of(Token).getById(uuid.toUpperCase())).id).to.equal(uuid);
        for (const id of [['a', 1], { slot: '1', room: 'a' }])
          expect(await blog.of(Shelf).getById(id)).to.include({ label: 'top' });
        for (const id of [[1, ['a', 2]], { user: '1', shelf: { room: 'a', slot: 2 } }])
          expect(await blog.of(Loan).getById(id)).to.include({ days: 3 });
      }),
    );

    it('answers a malformed id with not-found, and no query', async () => {
      const malformed = [
        undefined,
        null,
        '',
        'abc',
        '1.0',
        ' 1',
        '1e0',
        '\0',
        1.5,
        NaN,
        '9'.repeat(30),
        {},
        { $ne: null },
        { id: { $gt: 0 } },
        [1, 2, 3],
        true,
        Symbol(),
      ];
      blog.queries.length = 0;
      for (const name of ['Post', 'Sample', 'Token', 'Shelf', 'Loan']) {
        for (const id of malformed) {
          expect(await failure(blog.service<PostService>(name).getById(id as never))).to.be.instanceOf(
            EntityNotFoundError,
          );
        }
      }
      expect(blog.queries).to.deep.equal([]);
      expect((await failure(blog.posts.getById(2 ** 31))).message).to.equal(
        'There is no Post with the id "2147483648".',
      );
    });

    it(
      'runs a query that the caller builds',
      blog.test(async (em) => {
        await seed(em);
        expect(
          ids(await blog.posts.findByQuery((qb) => qb.where('length(post.title) = ?', [4]))),
        ).to.deep.equal([2]);
        expect(ids(await blog.posts.findByQuery((qb) => qb.where({ id: 1 }).getResultList()))).to.deep.equal([
          1,
        ]);
      }),
    );
  });

  describe('default filters', () => {
    it(
      'hold for every read and write by id, whatever the criteria say',
      blog.test(async (em) => {
        await seed(em);
        await blog.posts.getAll();
        const service = published();
        for (const criteria of [
          undefined,
          'draft = true or id > 0',
          anyOf({ draft: true }, not({ id: 0 })),
          { draft: [true, false] },
          'p.id > 0',
        ]) {
          expect(ids(await service.find(criteria))).to.deep.equal([3, 1]);
          expect(await service.count(criteria)).to.equal(2);
          expect(await service.paginate(criteria)).to.include({ total: 2 });
          expect(ids((await service.findByCursor(criteria)).items)).to.deep.equal([3, 1]);
        }
        expect(await service.exists({ draft: true })).to.equal(false);
        expect(await service.findOne({ id: 2 })).to.equal(null);
        for (const attempt of [
          () => service.getById(2),
          () => service.update(2, { title: 'x' }),
          () => service.remove(2, { failOnNotFound: true }),
        ]) {
          expect(await failure(attempt())).to.include({ code: 'ENTITY_NOT_FOUND' });
        }
      }),
    );

    it(
      'hold for a query that the caller builds',
      blog.test(async (em) => {
        await seed(em);
        expect(
          ids(await published().findByQuery((qb) => qb.where({ id: 2 }).orWhere('p.id = 4 or p.id = 1'))),
        ).to.deep.equal([1]);
        expect(await failure(published().findByQuery((qb) => qb.getResultList()))).to.be.instanceOf(
          TypeError,
        );
      }),
    );

    it(
      'are turned off by the option, one by one or all together',
      blog.test(async (em) => {
        await seed(em);
        expect(ids(await published().getAll({ filters: { own: false } }))).to.deep.equal([4, 3, 1]);
        expect(ids(await published().getAll({ filters: false }))).to.deep.equal([4, 3, 2, 1]);
        expect(await published().getById(2, { filters: false })).to.include({ draft: true });
        await blog.refuses(
          () => published().getAll({ filters: { publishd: false } }),
          'Did you mean "published"?',
        );
      }),
    );

    it(
      'are asked anew for each search when they are functions',
      blog.test(async (em) => {
        await seed(em);
        const service = published();
        expect(await service.count()).to.equal(2);
        service.authorId = 2;
        const count = await service.count().finally(() => (service.authorId = 1));
        expect(count).to.equal(0);
      }),
    );

    it(
      "do not share a related row with the caller's criteria",
      blog.test(async (em) => {
        await seed(em);
        expect(
          ids(await blog.service<PostService>('Discussed').find({ 'comments.text': 'bad' })),
        ).to.deep.equal([1]);
      }),
    );

    it("report the service's own mistake as such, and let no row through", async () => {
      for (const [name, text] of [
        ['Forgetful', 'default filter "tenant" of ForgetfulService'],
        ['Misspelt', 'defaultOrder of MisspeltService'],
      ] as const) {
        const error = await failure((async () => blog.service<PostService>(name).getAll())());
        expect(error.code).not.to.equal('INVALID_CRITERIA');
        expect(error.message).to.include(text);
      }
    });
  });

  describe('writing', () => {
    const titles = async () =>
      (await blog.app.services.get('entityManager').execute('select title from post order by id')).map(
        (row) => row.title,
      );
    const post = (title: string) => Object.assign(new Post(), { title });

    it(
      'creates, updates and removes',
      blog.test(async () => {
        const { id } = await blog.posts.create({ title: 'a', views: 1, draft: false });
        expect(await blog.posts.update(String(id), { title: 'b' })).to.include({ id, title: 'b', views: 1 });
        expect(await titles()).to.deep.equal(['b']);
        expect(await failure(blog.posts.update(id, { views: 'many' }))).to.be.instanceOf(InvalidInputError);
        await blog.posts.remove(String(id));
        expect(await titles()).to.deep.equal([]);
      }),
    );

    it(
      'defers a write until any service flushes',
      blog.test(async () => {
        await blog.posts.persist(post('a'), { flush: false });
        expect(await titles()).to.deep.equal([]);
        await blog.of(Tag).flush();
        expect(await titles()).to.deep.equal(['a']);
      }),
    );

    it(
      'takes only its own kind of entity',
      blog.test(async (em) => {
        await seed(em);
        for (const other of [await blog.of(User).getById(1), { id: 1 }, { id: 1, title: 'Alpha' }]) {
          expect((await failure(blog.posts.persist(other as never))).message).to.include(
            'takes a Post entity',
          );
          expect((await failure(blog.posts.remove(other))).message).to.include('takes a Post entity');
        }
      }),
    );

    it(
      'removes by entity or composite key, and ignores an unknown id unless told not to',
      blog.test(async (em) => {
        await seed(em);
        await blog.of(Comment).remove(await blog.of(Comment).getById(1));
        await blog.of(Shelf).remove({ room: 'a', slot: 1 });
        await blog.of(Shelf).remove(['a', 2]);
        await blog.posts.remove(99);
        await blog.posts.remove('abc');
        expect([
          await blog.of(Comment).count(),
          await blog.of(Shelf).count(),
          await blog.posts.count(),
        ]).to.deep.equal([3, 0, 4]);
        expect(await failure(blog.posts.remove(99, { failOnNotFound: true }))).to.include({
          code: 'ENTITY_NOT_FOUND',
        });
      }),
    );

    it(
      'awaits its events on either side of each query',
      blog.test(async () => {
        const log: unknown[] = [];
        listen('PostService', '*', async ({ name, params }) =>
          log.push([name, params.isNew, ...(await titles())].filter((part) => part !== undefined).join(' ')),
        );
        const { id } = await blog.posts.create({ title: 'a', draft: false });
        await blog.posts.update(id, { title: 'b' });
        await blog.posts.find({ id });
        await blog.posts.remove(id);
        expect(log).to.deep.equal([
          'persist.pre true',
          'persist.post true a',
          'persist.pre false a',
          'persist.post false b',
          'find.pre b',
          'find.post b',
          'remove.pre b',
          'remove.post',
        ]);
      }),
    );

    it(
      'is heard under its class and each base class',
      blog.test(async () => {
        const heard: string[] = [];
        for (const name of ['PostService', 'TagService', 'EntityService', 'DomainService'])
          listen(name, 'find.pre', () => heard.push(name));
        await blog.posts.getAll();
        await blog.of(Tag).getAll();
        expect(heard).to.deep.equal([
          'PostService',
          'EntityService',
          'DomainService',
          'TagService',
          'EntityService',
          'DomainService',
        ]);
      }),
    );

    it(
      'uses what a listener changes beforehand',
      blog.test(async () => {
        listen('PostService', 'persist.pre', ({ params }) => ((params.entity as Post).title += '!'));
        listen(
          'PostService',
          'find.pre',
          ({ params }) => (params.criteria = [params.criteria, { title: 'b!' }]),
        );
        await blog.posts.persist(post('a'));
        await blog.posts.persist(post('b'));
        expect(await titles()).to.deep.equal(['a!', 'b!']);
        expect(await blog.posts.count({})).to.equal(1);
      }),
    );

    describe('with a listener that throws beforehand', () => {
      const veto = new Error('No.');
      const load = (id: number) => blog.posts.getById(id, { populate: ['tags', 'comments', 'author.posts'] });
      async function persistAfter(entity: Post, change: (entity: Post) => unknown): Promise<Post> {
        await change(entity);
        return blog.posts.persist(entity);
      }
      const writes: Record<string, (em: EntityManager) => Promise<unknown>> = {
        create: () => blog.posts.create({ title: 'new', draft: false, author: 1, tags: [101] }),
        update: () => blog.posts.update(2, { title: 'new', author: 1, tags: [101] }),
        remove: () => blog.posts.remove(4),
        'changed fields': async () =>
          persistAfter(await load(1), (it) => Object.assign(it, { title: 'new', author: it.editor })),
        'unlinked rows': async () =>
          persistAfter(await load(1), (it) => [it.tags.removeAll(), it.comments.removeAll()]),
        'a linked row': async () =>
          persistAfter(await load(2), async (it) => it.tags.add(await blog.of(Tag).getById(101))),
        'a row moved from another owner': async () =>
          persistAfter(await load(2), async (it) => it.comments.add((await load(1)).comments[0]!)),
        'a new child': async (em) =>
          persistAfter(await load(2), (it) => em.create(Comment, { post: it, user: 1 } as never)),
        'a queued entity': (em) =>
          blog.posts.persist(em.create(Post, { draft: false, tags: [101] } as never)),
        'an entity that would cascade': async () =>
          blog.posts.persist(Object.assign(post('new'), { author: (await load(1)).author })),
      };
      for (const [what, write] of Object.entries(writes)) {
        it(
          `stops ${what} for good, later flushes included`,
          blog.test(async (em) => {
            await seed(em);
            for (const name of ['persist.pre', 'remove.pre'])
              listen('PostService', name, () => Promise.reject(veto));
            blog.queries.length = 0;
            expect(await failure(write(em))).to.equal(veto);
            await blog.of(Tag).flush();
            expect(blog.queries.filter((sql) => !sql.startsWith('select'))).to.deep.equal([]);
          }),
        );
      }
    });

    it('commits or rolls back the writes of several services together', async () => {
      const newsroom = blog.service<NewsroomService>('NewsroomService');
      const inScope = <R>(work: () => Promise<R>) => blog.app.services.runInScope({}, work);
      listen('NewsroomService', 'published', () => newsroom.heard.push('shared'));
      try {
        await inScope(() => newsroom.publish('first', 'news'));
        await inScope(async () => {
          expect(await failure(newsroom.publish('second', 'news'))).to.include({ code: 'INVALID_INPUT' });
          await newsroom.posts.flush();
        });
        expect(await inScope(titles)).to.deep.equal(['first']);
        expect(newsroom.heard).to.deep.equal(['own', 'shared']);
      } finally {
        await inScope(() => blog.app.services.get('entityManager').execute('truncate post, tag cascade'));
      }
    });
  });
});
