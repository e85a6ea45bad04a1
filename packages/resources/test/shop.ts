import { BigIntType, DecimalType, defineEntity, p, Type } from '@mikro-orm/core';
import type { ApplicationOptions, ConfigInput } from '@purvey/application';
import { resourcesModule } from '@purvey/resources';
import { z } from 'zod';

export const ALL = ['list', 'show', 'create', 'update', 'remove'] as const;

/** Stored as `3x4`. */
class SizeType extends Type<{ width: number; height: number }, string> {
  static readonly jsonSchema = { type: 'object', required: ['width', 'height'] };

  override convertToDatabaseValue(size: { width: number; height: number }) {
    return size && `${size.width}x${size.height}`;
  }

  override convertToJSValue(text: string) {
    const [width, height] = text?.split('x').map(Number) ?? [];
    return text === null ? (null as never) : { width: width!, height: height! };
  }

  override getColumnType() {
    return 'text';
  }
}

const Address = defineEntity({
  name: 'Address',
  embeddable: true,
  properties: { city: p.string(), doorCode: p.string().nullable().hidden() },
});

export const Maker = defineEntity({
  name: 'Maker',
  filters: { trading: { cond: { closed: false }, default: true } },
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    password: p.string().nullable().hidden(),
    margin: p.integer().default(40),
    closed: p.boolean().default(false),
    address: () => p.embedded(Address).nullable(),
    products: () => p.oneToMany(Product).mappedBy('maker'),
  },
});

export const Tag = defineEntity({
  name: 'Tag',
  properties: { code: p.string().primary(), label: p.string() },
});

export const Product = defineEntity({
  name: 'Product',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    stock: p.integer().default(0),
    cost: p.integer().default(7),
    seller: p.string().nullable(),
    notes: p.text().lazy().nullable(),
    doubled: p.integer().formula((columns) => `${columns.stock} * 2`),
    version: p.integer().version(),
    maker: () => p.manyToOne(Maker).ref().nullable(),
    tags: () => p.manyToMany(Tag),
  },
});

export const Price = defineEntity({
  name: 'Price',
  properties: {
    product: () => p.manyToOne(Product).primary(),
    market: p.string().primary(),
    cents: p.integer(),
  },
});

/** One column of each kind. */
export const Sample = defineEntity({
  name: 'Sample',
  properties: {
    id: p.uuid().primary().defaultRaw('gen_random_uuid()'),
    big: p.bigint().nullable(),
    bigNumber: p.type(new BigIntType('number')).nullable(),
    exact: p.decimal().precision(6).scale(2).nullable(),
    exactNumber: p.type(new DecimalType('number')).precision(6).scale(2).nullable(),
    real: p.double().nullable(),
    flag: p.boolean().nullable(),
    moment: p.datetime().nullable(),
    day: p.date().nullable(),
    clock: p.time().nullable(),
    bytes: p.blob().nullable(),
    document: p.json().nullable(),
    words: p.array().nullable(),
    numbers: p.integer().array().nullable(),
    colour: p.enum(['red', 'green']).nullable(),
    size: p.type(SizeType).nullable(),
    email: p
      .string()
      .nullable()
      .serializer((value) => value?.replace(/.*@/, '…@')),
    changed: p.datetime().version(),
  },
});

const SAMPLE_FIELDS = Object.keys(Sample.meta.properties);

export const productInput = {
  schema: z.strictObject({
    name: z.string().min(1),
    stock: z.int32().min(0).default(1),
    notes: z.string().nullish(),
    maker: z.int32().nullish(),
    tags: z.array(z.string().meta({ id: 'tag code' })).optional(),
  }),
};

/** The shop's options, with `config` as a layer above its own. */
export function shop(config: ConfigInput = {}): ApplicationOptions {
  const own: ConfigInput = {
    http: { listen: false, logger: false },
    orm: { entities: [Address, Maker, Tag, Product, Price, Sample], schema: 'sync', silent: true },
    domainServices: {
      entities: {
        Tag: { entity: Tag, writable: ['code', 'label'] },
        Maker: { entity: Maker, writable: ['name', 'password', 'address'] },
        Product: { entity: Product, input: productInput },
        Price: { entity: Price, writable: ['product', 'market', 'cents'] },
        Sample: {
          entity: Sample,
          writable: SAMPLE_FIELDS.filter((name) => !['id', 'changed'].includes(name)),
        },
        Catalogue: Product,
      },
    },
    resources: {
      tags: { service: 'Tag', actions: ALL, fields: ['code', 'label'] },
      makers: { service: 'Maker', actions: ALL, fields: ['id', 'name', 'address', 'products'] },
      products: {
        service: 'Product',
        path: '/api/products',
        actions: ALL,
        fields: ['id', 'name', 'stock', 'seller', 'notes', 'doubled', 'maker.name', 'tags.label'],
        filter: ['name', 'maker.name', 'tags.code'],
        sort: ['name', 'stock'],
      },
      catalogue: {
        service: 'Catalogue',
        paging: 'cursor',
        fields: ['name', 'maker', 'tags'],
        sort: ['name'],
      },
      prices: { service: 'Price', actions: ALL, fields: ['product', 'market', 'cents'] },
      samples: { service: 'Sample', actions: ALL, fields: SAMPLE_FIELDS },
    },
  };
  return { modules: [{ name: 'shop', requires: [resourcesModule], config: own }], config, env: {} };
}
