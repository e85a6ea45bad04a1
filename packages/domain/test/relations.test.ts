import { defineEntity, p } from '@mikro-orm/core';
import { expect } from 'chai';
import { Blog, ids } from './blog.js';
import { walk } from './legacy.js';

const id = () => p.integer().primary();
const Team = defineEntity({
  name: 'Team',
  schema: 'league',
  properties: {
    id: id(),
    code: p.text().unique(),
    tier: p.enum(['gold', 'silver', 'bronze']).customOrder('gold', 'silver', 'bronze'),
    players: () => p.oneToMany(Player).mappedBy('team'),
    natives: () => p.oneToMany(Player).mappedBy('born'),
    veterans: () =>
      p
        .oneToMany(Player)
        .mappedBy('team')
        .where({ age: { $gt: 30 } }),
    fans: () => p.oneToMany(Fan).mappedBy('favourite'),
    goodDeals: () =>
      p
        .oneToMany(Deal)
        .mappedBy('team')
        .where({ fee: { $gt: 1 } }),
    sponsors: () => p.manyToMany(Sponsor).pivotEntity(() => Deal),
    likes: () => p.oneToMany(Like).mappedBy('subject'),
  },
});
const Person = defineEntity({
  name: 'Person',
  inheritance: 'tpt',
  abstract: true,
  properties: { id: id(), age: p.integer(), born: () => p.manyToOne(Team).nullable() },
});
const Player = defineEntity({
  name: 'Player',
  extends: Person,
  properties: { team: () => p.manyToOne(Team).nullable() },
});
const Fan = defineEntity({
  name: 'Fan',
  properties: { id: id(), favourite: () => p.manyToOne(Team).targetKey('code').nullable() },
});
const Sponsor = defineEntity({
  name: 'Sponsor',
  filters: { dealing: { cond: { deals: { fee: { $gt: 0 } } }, default: true } },
  properties: {
    id: id(),
    deals: () => p.oneToMany(Deal).mappedBy('sponsor'),
    likes: () => p.oneToMany(Like).mappedBy('subject'),
  },
});
const Deal = defineEntity({
  name: 'Deal',
  properties: {
    team: () => p.manyToOne(Team).primary(),
    sponsor: () => p.manyToOne(Sponsor).primary().filters(false),
    fee: p.integer().default(0),
  },
});
const Like = defineEntity({
  name: 'Like',
  properties: { id: id(), subject: () => p.manyToOne([Team, Sponsor]) },
});

describe('the finder, on less common relations', () => {
  const entities = { Team, Player, Fan, Sponsor, Deal, Like };
  const blog = new Blog({
    orm: { entities: [Person, ...Object.values(entities)] },
    domainServices: { entities },
  });
  const withRows = (body: () => Promise<void>) =>
    blog.test(async (em) => {
      for (const statement of [
        "insert into league.team (id, code, tier) values (1, 'a', 'bronze'), (2, 'b', 'gold'), (3, 'c', 'silver'), (4, 'd', 'gold')",
        'insert into person (id, age, born_id) values (1, 35, 2), (2, 20, 3), (3, 25, null)',
        'insert into player (id, team_id) values (1, 1), (2, 2), (3, null)',
        'insert into sponsor values (1), (2), (3)',
        'insert into deal (team_id, sponsor_id, fee) values (1, 1, 5), (2, 1, 5), (3, 2, 0), (2, 3, 1)',
      ]) {
        await em.execute(statement);
      }
      em.create(Fan, { id: 1, favourite: await em.findOneOrFail(Team, 3) });
      em.create(Like, { id: 1, subject: em.getReference(Team, 2) });
      em.create(Like, { id: 2, subject: em.getReference(Sponsor, 1) });
      await em.flush();
      em.clear();
      await body();
      // A reference by `targetKey` has no id, so the closing flush would take it for a new row.
      em.clear();
    });

  it(
    'asks for related rows through each',
    withRows(async () => {
      for (const [name, criteria, expected] of [
        ['Team', 'players is null', [3, 4]],
        ['Team', 'players.age < 30', [2]],
        ['Team', 'veterans is not null', [1]],
        ['Team', 'goodDeals is not null', [1, 2]],
        ['Team', 'fans is not null', [3]],
        ['Team', 'sponsors is null', [3, 4]],
        ['Team', 'sponsors = 3', [2]],
        ['Team', 'likes is not null', [2]],
        ['Player', 'team.goodDeals is not null', [1, 2]],
        ['Player', 'not team.players.age = 20', [1, 3]],
        ['Player', "born.code = 'b'", [1]],
        ['Player', "born.code = 'b' or team.code = 'b'", [1, 2]],
        ['Player', 'born.natives.age = 20', [2]],
        ['Team', "players.born.code = 'c'", [2]],
        ['Team', 'natives is null', [1, 4]],
        ['Team', 'natives.age > 30', [2]],
        ['Fan', 'favourite.players is null and favourite.fans = 1', [1]],
      ] as const) {
        const service = blog.service(name);
        expect(ids(await service.find(criteria, { orderBy: 'id' })), criteria).to.deep.equal(expected);
        expect(await service.count(criteria), criteria).to.equal(expected.length);
        expect(ids(await walk(service, criteria, { first: 1 })), criteria).to.deep.equal(expected);
      }
    }),
  );

  it(
    'walks them by cursor as find sorts them',
    withRows(async () => {
      for (const [name, orderBy, expected] of [
        ['Team', 'tier', [2, 4, 3, 1]],
        ['Team', '-tier', [1, 3, 2, 4]],
        ['Player', 'age', [2, 3, 1]],
        ['Player', '-born.code', [3, 2, 1]],
        ['Player', 'team.tier', [2, 1, 3]],
        ['Fan', 'favourite.tier', [1]],
        ['Sponsor', '-id', [3, 1]],
      ] as const) {
        const service = blog.service(name);
        expect(ids(await service.find({}, { orderBy, offset: 0 })), orderBy).to.deep.equal(expected);
        for (const size of [{ first: 1 }, { last: 1 }]) {
          expect(ids(await walk(service, {}, { orderBy, ...size })), orderBy).to.deep.equal(expected);
        }
      }
    }),
  );
});
