import { Type, defineEntity, p, wrap } from '@mikro-orm/core';
import type { EventArgs, EventSubscriber } from '@mikro-orm/core';
import { Embeddable, Embedded, Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import type { EntityManager, EntityRepository } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { loadMetadata } from '@purvey/orm/testing';
import { construct } from '@purvey/service-manager';
import { expect } from 'chai';
import { inject, injectable } from 'inversify';
import { Car, Note, boot, column, failureOf, load, useApplication, useDatabase } from './support.js';

class Countries {
  readonly #language: string;
  constructor(language: string) {
    this.#language = language;
  }
  find(code: string) {
    return { code, language: this.#language };
  }
}
type Country = ReturnType<Countries['find']>;

let constructed = 0;

@injectable()
class CountryType extends Type<Country, string> {
  constructor(@inject('countries') readonly countries: Countries) {
    super();
    constructed++;
  }
  override convertToJSValue = (code: string) => this.countries.find(code);
  override convertToDatabaseValue = (country: Country) => country.code;
  override toJSON = (country: Country) => this.countries.find(country.code);
  override getColumnType = () => 'char(2)';
}

@Embeddable()
class Address {
  @Property({ type: CountryType }) country!: Country;
}

@Entity({ abstract: true })
abstract class Place {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: CountryType }) country!: Country;
}

@Entity()
class Office extends Place {
  @Embedded(() => Address) address!: Address;
}

const Port = defineEntity({
  name: 'Port',
  properties: { id: p.integer().primary(), country: p.type(CountryType) },
});

describe('column types', () => {
  const first = useDatabase();
  const second = useDatabase();
  const speaking = (language: string) => ({
    serviceManager: { factories: { countries: async () => new Countries(language) } },
  });

  it('are built once for each of two applications that share entities', async () => {
    constructed = 0;
    const entities = [Office, Port];
    await using dutch = await boot(
      { ...first.orm, entities },
      { ...speaking('nl'), columnTypes: { invokables: { country: CountryType } } },
    );
    // The second is not registered, and is found by its decorators.
    await using french = await boot({ ...second.orm, entities }, speaking('fr'));

    async function check(app: Application, language: string): Promise<void> {
      const em = app.services.get('entityManager').fork();
      const country = { code: 'be', language };
      em.create(Office, { country, address: { country } });
      em.create(Port, { country });
      await em.flush();
      em.clear();
      const office = await em.findOneOrFail(Office, 1);
      const port = await em.findOneOrFail(Port, 1);
      expect([office.country, office.address.country, port.country]).to.deep.equal([
        country,
        country,
        country,
      ]);
      expect(wrap(port).toJSON().country).to.deep.equal(country);
      expect(await column(em, 'port', 'country')).to.deep.equal(['be']);
    }
    await check(dutch, 'nl');
    await check(french, 'fr');
    expect(constructed).to.equal(2);
    const inUse = dutch.services.get('orm').getMetadata(Office).properties.country.customType;
    expect(inUse).to.equal(dutch.services.pluginManager('columnTypes').get('country'));
  });

  it('come from a factory under any name, whatever their decorators ask for', async () => {
    const country = () => new (class extends CountryType {})(new Countries('de'));
    await using app = await boot(
      { ...second.orm, entities: [Port] },
      { columnTypes: { factories: { country } } },
    );
    const em = app.services.get('entityManager').fork();
    await em.execute("insert into port values (7, 'at')");
    expect((await em.findOneOrFail(Port, 7)).country).to.deep.equal({ code: 'at', language: 'de' });
  });

  it('have their dependencies checked without a database', async () => {
    await using app = await load({ entities: [Port] });
    expect(app.check().problems.map(({ path }) => path.at(-1))).to.deep.equal(['countries']);
  });

  const Category = defineEntity({
    name: 'Category',
    properties: { id: p.integer().primary(), name: p.text() },
  });
  class CategoriesType extends Type<{ id: number; name: string }[], string> {
    readonly #em: EntityManager;
    constructor(em: EntityManager) {
      super();
      this.#em = em;
    }
    override convertToJSValue(ids: string) {
      return ids.split(',').map((id) => this.#em.getReference(Category, Number(id)));
    }
    override convertToDatabaseValue(categories: { id: number }[]) {
      return categories.map(({ id }) => id).join(',');
    }
    override getColumnType() {
      return 'text';
    }
  }
  const Post = defineEntity({
    name: 'Post',
    properties: { id: p.integer().primary(), categories: p.type(CategoriesType) },
  });
  const definitions = {
    'a recipe': construct(CategoriesType, ['entityManager']),
    'a plain factory': (services: { get(name: 'entityManager'): EntityManager }) =>
      new CategoriesType(services.get('entityManager')),
  };

  for (const [kind, categories] of Object.entries(definitions)) {
    it(`may inject the entity manager through ${kind}`, async () => {
      const queries: string[] = [];
      const onQuery = (sql: string) => (queries.push(sql), sql);
      await using app = await boot(
        { ...first.orm, entities: [Category, Post], onQuery },
        { columnTypes: { factories: { categories } } },
      );
      const em = app.services.get('entityManager');
      await em.execute('truncate post, category');
      await em.execute("insert into category values (1, 'a'), (2, 'b'), (5, 'c')");
      await em.execute("insert into post values (1, '1,2'), (2, '2,5')");
      expect(em.getMetadata(Post).properties.categories.customType).to.equal(
        app.services.pluginManager('columnTypes').get('categories'),
      );

      await app.services.runInScope({}, async () => {
        queries.length = 0;
        const posts = await em.findAll(Post, { orderBy: { id: 'asc' } });
        await em.find(
          Category,
          posts.flatMap((post) => post.categories.map(({ id }) => id)),
        );
        expect(
          posts.map((post) => (post.categories as { name?: string }[]).map(({ name }) => name).join('')),
        ).to.deep.equal(['ab', 'bc']);
        await em.flush();
        expect(queries).to.have.length(2);
      });
    });
  }
});

describe('entity subscribers', () => {
  const built: Recorder[] = [];

  @injectable()
  class Recorder implements EventSubscriber<Car> {
    readonly seen: string[] = [];
    constructor(@inject('repository.Note') readonly notes: EntityRepository<{ id: number; text: string }>) {
      built.push(this);
    }
    getSubscribedEntities() {
      return [Car];
    }
    async afterCreate({ entity }: EventArgs<Car>) {
      this.seen.push(entity.model);
      await this.notes.insert({ text: entity.model });
    }
  }
  const running = useApplication(
    {},
    { entitySubscribers: { invokables: { Recorder }, aliases: { again: 'Recorder' } } },
  );

  it('are built once, may inject repositories, and fire once on every kind of fork', async () => {
    const { em, app } = running;
    const add = async (manager: EntityManager, model: string) => {
      manager.create(Car, { model });
      manager.create(Note, { text: 'not subscribed to' });
      await manager.flush();
    };
    await add(em.fork(), 'fork');
    await add(em.fork({ freshEventManager: true }), 'fresh');
    await em.transactional((inner) => add(inner, 'transaction'));
    await app.services.runInScope({}, () => add(em, 'scope'));
    expect(built.map(({ seen }) => seen)).to.deep.equal([['fork', 'fresh', 'transaction', 'scope']]);
    expect(await column(em, 'note', 'text')).to.have.length(8);
  });

  it('must listen to something', async () => {
    const error = await failureOf(
      load({}, { entitySubscribers: { services: { deaf: { afterCreated() {} } } } }),
    );
    expect(error.message).to.include('such as afterCreate');
  });
});

describe('loadMetadata', () => {
  it('gives real metadata with no database', async () => {
    const metadata = await loadMetadata([Car]);
    const { company, drivers } = metadata.get(Car).properties;
    expect([company.fieldNames, drivers.pivotTable]).to.deep.equal([['company_id'], 'car_drivers']);
  });
});
