import { Collection, EntitySchema, Type } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { type Application, type ConfigInput, bootstrap } from '@purvey/application';
import { FieldError, type FieldMessages, InvalidInputError, domainModule } from '@purvey/domain';
import { expect } from 'chai';
import { createTestDatabase } from '../../../../test/database.js';

export class Address {
  street!: string;
  city!: string;
}

export class Customer {
  id!: number;
  name!: string;
  email: string | null = null;
  password?: string;
  admin = false;
  joinedAt = new Date();
  address?: Address;
  orders = new Collection<Order>(this);
  passport?: Passport;
  version!: number;
}

export class Passport {
  id!: number;
  holder!: Customer;
}

export class Tag {
  id!: number;
  orders = new Collection<Order>(this);
  #label = '';

  get label() {
    return this.#label;
  }

  set label(text: string) {
    if (text === 'banned') throw new FieldError('That label is banned.');
    this.#label = text;
  }
}

export class Order {
  id!: number;
  customer!: Customer;
  reference!: string;
  country?: Country | null;
  shelf?: Shelf | null;
  tags = new Collection<Tag>(this);
  lines = new Collection<Line>(this);
}

export class Line {
  id!: number;
  order!: Order;
  product!: string;
  quantity!: number;
}

export class Country {
  name: string;

  constructor(
    public code: string,
    name: string,
  ) {
    this.name = name.trim();
  }
}

export class Shelf {
  aisle!: number;
  level!: string;
  label!: string;
}

class CentsType extends Type<{ cents: number } | undefined, number | undefined> {
  override convertToDatabaseValue = (value?: { cents: number }) => value?.cents;
  override convertToJSValue = (cents?: number) =>
    cents === undefined || cents === null ? undefined : { cents };
  override getColumnType = () => 'int';
}

/** One optional column of every kind. */
export class Sample {
  [column: string]: unknown;
}

const id = { type: 'number', primary: true } as const;
export const sampleColumns = {
  small: { type: 'smallint' },
  int: { type: 'integer' },
  big: { type: 'bigint' },
  real: { type: 'float' },
  double: { type: 'double' },
  price: { type: 'decimal', precision: 5, scale: 2 },
  short: { type: 'string', length: 3 },
  text: { type: 'text' },
  flag: { type: 'boolean' },
  at: { type: 'datetime' },
  day: { type: 'date' },
  time: { type: 'time' },
  span: { type: 'interval' },
  uuid: { type: 'uuid' },
  json: { type: 'json' },
  size: { enum: true, items: ['s', 'm'] },
  words: { type: 'string[]' },
  money: { type: CentsType },
};

const entities = [
  new EntitySchema({
    class: Address,
    embeddable: true,
    properties: { street: { type: 'string' }, city: { type: 'string', length: 10 } },
  }),
  new EntitySchema({
    class: Customer,
    properties: {
      id,
      name: { type: 'string', length: 20, unique: true },
      email: { type: 'string', nullable: true },
      password: { type: 'string', nullable: true, hidden: true },
      admin: { type: 'boolean' },
      joinedAt: { type: 'datetime' },
      address: { kind: 'embedded', entity: () => Address, nullable: true },
      orders: { kind: '1:m', entity: () => Order, mappedBy: 'customer' },
      passport: { kind: '1:1', entity: () => Passport, mappedBy: 'holder', nullable: true },
      version: { type: 'number', version: true },
    },
    uniques: [{ name: 'one_email', expression: 'create unique index one_email on customer (lower(email))' }],
  }),
  new EntitySchema({
    class: Passport,
    properties: { id, holder: { kind: '1:1', entity: () => Customer, inversedBy: 'passport', owner: true } },
  }),
  new EntitySchema({
    class: Tag,
    forceConstructor: true,
    properties: {
      id,
      label: { type: 'string', accessor: true },
      orders: { kind: 'm:n', entity: () => Order, mappedBy: 'tags' },
    },
  }),
  new EntitySchema({
    class: Order,
    properties: {
      id,
      customer: { kind: 'm:1', entity: () => Customer, inversedBy: 'orders' },
      reference: { type: 'string' },
      country: { kind: 'm:1', entity: () => Country, nullable: true },
      shelf: { kind: 'm:1', entity: () => Shelf, nullable: true },
      tags: { kind: 'm:n', entity: () => Tag, inversedBy: 'orders', owner: true },
      lines: { kind: '1:m', entity: () => Line, mappedBy: 'order', orphanRemoval: true },
    },
    uniques: [{ properties: ['customer', 'reference'] }],
  }),
  new EntitySchema({
    class: Line,
    properties: {
      id,
      order: { kind: 'm:1', entity: () => Order, inversedBy: 'lines' },
      product: { type: 'string' },
      quantity: { type: 'integer' },
    },
    uniques: [{ properties: ['order', 'product'] }],
  }),
  new EntitySchema({
    class: Country,
    constructorParams: ['code', 'name'],
    properties: { code: { type: 'string', primary: true, length: 2 }, name: { type: 'string' } },
  }),
  new EntitySchema({
    class: Shelf,
    properties: {
      aisle: { type: 'integer', primary: true, autoincrement: false },
      level: { type: 'string', primary: true },
      label: { type: 'string' },
    },
  }),
  new EntitySchema<Sample>({
    class: Sample,
    properties: {
      id,
      ...Object.fromEntries(
        Object.entries(sampleColumns).map(([name, column]) => [name, { ...column, nullable: true }]),
      ),
    } as never,
  }),
];

const ROWS = `
  truncate customer, passport, tag, "order", order_tags, line, country, shelf, sample restart identity;
  insert into customer (name, email, admin, joined_at) values ('Acme', 'a@example.com', false, now()), ('Bolt', null, false, now());
  insert into passport (holder_id) values (1);
  insert into tag (id, label) values (0, 'zero'), (101, 'gift'), (102, 'rush');
  insert into country values ('NL', 'Netherlands');
  insert into shelf values (1, 'a', 'first'), (1, 'b', 'second');
  insert into "order" (customer_id, reference) values (1, 'A-1'), (2, 'B-1');
  insert into order_tags values (1, 101);
  insert into line (order_id, product, quantity) values (1, 'nut', 1), (1, 'bolt', 2), (2, 'washer', 3)`;

export interface Shop {
  app: Application;
  em: EntityManager;
  /** Like `it`, in a scope of its own and on fresh rows. */
  it(title: string, test: () => unknown): void;
}

/** Gives the enclosing `describe` an application on the shop's entities. */
export function useShop(config: ConfigInput = {}): Shop {
  let db: Awaited<ReturnType<typeof createTestDatabase>>;
  const shop = {
    it: (title, test) => void it(title, () => shop.app.services.runInScope({}, test)),
  } as Shop;
  before(async () => {
    db = await createTestDatabase();
    const orm = { ...db.orm, entities, schema: 'sync', silent: true } as const;
    shop.app = await bootstrap({ modules: [domainModule], config: { ...config, orm } });
    shop.em = shop.app.services.get('entityManager');
  });
  beforeEach(async () => {
    for (const statement of ROWS.split(';')) await shop.em.getConnection().execute(statement);
  });
  after(async () => {
    await shop.app?.close();
    await db?.drop();
  });
  return shop;
}

/** The field errors with which a promise is rejected. */
export async function refusal(promise: Promise<unknown>): Promise<FieldMessages> {
  try {
    await promise;
  } catch (error) {
    if (error instanceof InvalidInputError) return error.messages;
    throw error;
  }
  return expect.fail('The input was accepted.');
}
