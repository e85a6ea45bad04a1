import { defineModule } from '@purvey/application';
import type { RouteEvent } from '@purvey/fastify';
import { expect } from 'chai';
import { RuleSet } from '../dist/access/rule-set.js';
import { useDashboard } from './dashboard.js';

describe('dashboard: sign-in and access', () => {
  let now = new Date();
  const reports = defineModule({
    name: 'reports',
    config: {
      controllers: { services: { reports: { show: () => ({ ok: true }) } } },
      routes: { 'board.report': { path: '/report', controller: 'reports', action: 'show' } },
    },
  });
  const dashboard = useDashboard({ modules: [reports], overrides: { clock: { now: () => now } } });
  const get = (url: string, headers: Record<string, string> = {}) => dashboard.request({ url, headers });
  const signIn = (payload: object, remoteAddress = '127.0.0.2') =>
    dashboard.request({ method: 'POST', url: '/sign-in', payload, remoteAddress });
  const freshCookie = async () =>
    String((await signIn({ name: 'member', password: 'demo' })).headers['set-cookie']).split(';')[0]!;
  const allow = (privilege: string, resource: string) =>
    dashboard.sql(
      "insert into access_rule (role_name, effect, privilege, resource) values ('user', 'allow', ?, ?)",
      [privilege, resource],
    );

  it('has wiring that checks out', async () => {
    expect((await dashboard.app.check()).problems).to.deep.equal([]);
  });

  it('sends an anonymous browser to the sign-in page, and gives an API caller 401', async () => {
    const page = await get('/', { accept: 'text/html' });
    expect([page.statusCode, page.headers.location]).to.deep.equal([302, '/sign-in']);
    expect((await get('/')).json()).to.include({ status: 401, code: 'error-unauthorized-route' });
    expect((await get('/assets/style.css')).statusCode).to.equal(200);
    const missing = await get('/nowhere', { accept: 'text/html' });
    expect([missing.statusCode, missing.body.includes('There is no such page.')]).to.deep.equal([404, true]);
  });

  it('refuses a wrong password, an unknown name and a malformed form alike', async () => {
    for (const payload of [
      { name: 'admin', password: 'wrong' },
      { name: 'nobody', password: 'demo' },
      { name: { $ne: '' }, password: 'demo' },
    ]) {
      const response = await signIn(payload);
      expect(response.statusCode).to.equal(401);
      expect(response.body).to.contain('The account or the password is wrong.');
      expect(response.headers).not.to.have.property('set-cookie');
    }
  });

  it('stores neither passwords nor tokens, and accepts only a cookie that it signed', async () => {
    const header = String((await signIn({ name: 'member', password: 'demo' })).headers['set-cookie']);
    expect(header).to.contain('HttpOnly').and.contain('SameSite=Lax');
    const token = /^session=([^.]+)\./.exec(header)![1]!;
    expect((await get('/', { cookie: header.split(';')[0]! })).statusCode).to.equal(200);
    for (const cookie of [`session=${token}`, `session=${token}.wrong`])
      expect((await get('/', { cookie })).statusCode).to.equal(401);
    expect(JSON.stringify(await dashboard.sql('select * from session'))).not.to.contain(token);
    for (const row of await dashboard.sql('select password_hash from account'))
      expect(row.password_hash).to.match(/^\$argon2id\$/);
  });

  it('ends a session at sign-out, and when it expires', async () => {
    const [left, expired] = [await freshCookie(), await freshCookie()];
    await dashboard.request({ method: 'POST', url: '/sign-out', headers: { cookie: left } });
    expect((await get('/', { cookie: left })).statusCode).to.equal(401);
    expect((await get('/', { cookie: expired })).statusCode).to.equal(200);
    now = new Date(now.getTime() + 9 * 3_600_000);
    expect((await get('/', { cookie: expired })).statusCode).to.equal(401);
  });

  it('limits the rate of sign-in attempts', async () => {
    const responses = await Promise.all(Array.from({ length: 11 }, () => signIn({}, '127.0.0.3')));
    expect(responses.filter(({ statusCode }) => statusCode === 429)).to.have.length(1);
  });

  it('refuses a write that another site asks for', async () => {
    const cookie = await dashboard.signIn('member');
    for (const headers of [
      { 'sec-fetch-site': 'same-site' },
      { origin: 'http://localhost:1' },
      { origin: 'null' },
    ]) {
      const response = await dashboard.request({
        method: 'POST',
        url: '/sign-out',
        headers: { cookie, ...headers },
      });
      expect(response.json()).to.include({ status: 403, code: 'error-cross-site' });
    }
  });

  it('keeps a new route closed, even to the administrator, until a row opens it', async () => {
    const cookie = await dashboard.signIn('admin');
    expect((await get('/report', { cookie })).json()).to.include({
      status: 403,
      code: 'error-unauthorized-route',
    });
    await allow('visit', 'route:board.report');
    expect((await get('/report', { cookie })).json()).to.deep.equal({ ok: true });
    expect((await get('/report')).statusCode).to.equal(401);
  });

  it('needs both guards to agree when both are on, and does not take a method for an action', async () => {
    const cookie = await dashboard.signIn('admin');
    const guards = dashboard.app.services.get('guards');
    const detach = dashboard.app.events.attach('route', (event: RouteEvent) => guards.controller(event));
    try {
      await allow('visit', 'route:board.report');
      await allow('get', 'controller:reports');
      expect((await get('/report', { cookie })).json()).to.include({
        status: 403,
        code: 'error-unauthorized-controller',
      });
      await allow('show', 'controller:reports');
      expect((await get('/report', { cookie })).statusCode).to.equal(200);
    } finally {
      detach();
    }
  });
});

describe('dashboard: the rule set', () => {
  const rule = (role: string, effect: 'allow' | 'deny', resource: string) => ({
    role,
    effect,
    privilege: 'view',
    resource,
  });
  const roles = [
    { name: 'user' },
    { name: 'editor', parent: 'user' },
    { name: 'suspended' },
    { name: 'guest' },
  ];
  const rules = [
    rule('user', 'allow', 'news'),
    rule('user', 'deny', 'drafts'),
    rule('editor', 'allow', 'drafts'),
    rule('suspended', 'deny', 'news'),
    rule('guest', 'allow', 'welcome'),
    rule('editor', 'allow', 'both'),
    rule('editor', 'deny', 'both'),
  ];
  /** The answer, which must not depend on the order of roles or of rows. */
  function allows(held: string[], resource: string): boolean {
    const answer = new RuleSet(roles, rules).allows(held, resource, 'view');
    expect(
      new RuleSet(roles.toReversed(), rules.toReversed()).allows(held.toReversed(), resource, 'view'),
    ).to.equal(answer);
    return answer;
  }

  it('lets a role inherit from its parent and override it', () => {
    expect([
      allows(['editor'], 'news'),
      allows(['editor'], 'drafts'),
      allows(['user'], 'drafts'),
    ]).to.deep.equal([true, true, false]);
    expect(allows(['user', 'editor'], 'drafts')).to.equal(true);
  });

  it('lets deny win between unrelated roles and within one', () => {
    expect([allows(['editor', 'suspended'], 'news'), allows(['editor'], 'both')]).to.deep.equal([
      false,
      false,
    ]);
  });

  it("denies what no rule mentions, and gives a user none of a guest's rights unasked", () => {
    expect([allows(['editor'], 'unknown'), allows([], 'news'), allows(['user'], 'welcome')]).to.deep.equal([
      false,
      false,
      false,
    ]);
  });

  it('throws on an unknown role and on a cycle', () => {
    expect(() => allows(['ghost'], 'news')).to.throw('no role "ghost"');
    expect(
      () =>
        new RuleSet(
          [
            { name: 'a', parent: 'b' },
            { name: 'b', parent: 'a' },
          ],
          [],
        ),
    ).to.throw('inherits from itself');
  });
});
