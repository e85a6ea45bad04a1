import { defineModule } from '@purvey/application';
import { expect } from 'chai';
import { useDashboard } from './dashboard.js';

const widgetsOf = (html: string) => [...html.matchAll(/data-widget="([^"]*)"/g)].map((match) => match[1]);

describe('dashboard: the board', () => {
  const built: string[] = [];
  const probe = defineModule({
    name: 'probe',
    config: {
      widgets: {
        factories: { broken: () => Promise.reject(new Error('secret detail')) },
        initializers: [(_: unknown, widget: object) => void built.push(widget.constructor.name)],
      },
    },
  });
  const dashboard = useDashboard({ modules: [probe] });
  const place = (account: string, widget: string) =>
    dashboard.sql('insert into placement (user_id, widget) select id, ? from account where name = ?', [
      widget,
      account,
    ]);
  const post = async (account: string, url: string, payload?: object) =>
    dashboard.request({ method: 'POST', url, payload, headers: { cookie: await dashboard.signIn(account) } });

  it('builds only the widgets that it shows, and none that the roles forbid', async () => {
    await place('member', 'revenue');
    expect(widgetsOf(await dashboard.board(await dashboard.signIn('member')))).to.deep.equal(['tasks']);
    expect(built).to.deep.equal(['TasksWidget']);
  });

  it('shows widgets from every module, the separate package included', async () => {
    const html = await dashboard.board(await dashboard.signIn('admin'));
    expect(widgetsOf(html)).to.deep.equal(['revenue', 'bestSellers', 'tasks', 'accounts', 'disk', 'weather']);
    expect(html)
      .to.match(/€[\d,]+/)
      .and.match(/free of [\d,]+ GB/)
      .and.not.contain('could not be loaded');
  });

  it('gives each of several requests at once its own user and language', async () => {
    const [member, admin] = [await dashboard.signIn('member'), await dashboard.signIn('admin')];
    const pages = await Promise.all(
      [0, 1, 2, 3, 4, 5].map((i) =>
        dashboard.board(i % 2 ? admin : member, { 'accept-language': i % 2 ? 'nl' : 'en' }),
      ),
    );
    pages.forEach((html, i) => {
      const [mine, theirs] =
        i % 2 ? ['Test the backup', 'Count the stock'] : ['Count the stock', 'Test the backup'];
      expect(html)
        .to.contain(mine)
        .and.contain(i % 2 ? 'Mijn taken' : 'My tasks')
        .and.not.contain(theirs);
    });
  });

  it('survives rows that name an unknown widget, a service or markup, and a widget that fails', async () => {
    for (const widget of ['orm', 'constructor', '"><script>', 'broken']) await place('analyst', widget);
    await dashboard.sql(
      "insert into access_rule (role_name, effect, privilege, resource) values ('analyst', 'allow', 'view', 'widget:broken')",
    );
    const html = await dashboard.board(await dashboard.signIn('analyst'));
    expect(html.match(/is not installed/g)).to.have.length(3);
    expect(html).to.contain('could not be loaded').and.contain('Best sellers');
    expect(html).not.to.contain('<script>').and.not.contain('secret detail');
  });

  it('adds a widget that exists and is allowed, once', async () => {
    expect((await post('member', '/widgets', { widget: 'orm' })).statusCode).to.equal(422);
    expect((await post('member', '/widgets', { widget: 'accounts' })).json()).to.include({
      status: 403,
      code: 'error-unauthorized',
    });
    for (let i = 0; i < 2; i++)
      expect((await post('member', '/widgets', { widget: 'disk' })).statusCode).to.equal(303);
    expect(widgetsOf(await dashboard.board(await dashboard.signIn('member')))).to.deep.equal([
      'tasks',
      'disk',
    ]);
  });

  it("removes a user's own widgets only", async () => {
    const [row] = await dashboard.sql("select id from placement where widget = 'weather'");
    expect((await post('member', `/widgets/${row!.id}/remove`)).statusCode).to.equal(404);
    expect((await post('admin', `/widgets/${row!.id}/remove`)).statusCode).to.equal(303);
    expect(widgetsOf(await dashboard.board(await dashboard.signIn('admin')))).not.to.include('weather');
  });

  describe('translations', () => {
    const signInPage = async (headers: Record<string, string>) =>
      (await dashboard.request({ url: '/sign-in', headers })).body;

    it('take the locale from the cookie, else the browser, else the fallback', async () => {
      const localeOf = async (headers: Record<string, string>) =>
        /<html lang="(.*?)"/.exec(await signInPage(headers))?.[1];
      expect(await localeOf({ 'accept-language': 'fr, nl-NL;q=0.8, en;q=0.5' })).to.equal('nl');
      expect(await localeOf({ 'accept-language': 'nl', cookie: 'locale=en' })).to.equal('en');
      expect(await localeOf({ 'accept-language': 'fr', cookie: 'locale=../../package' })).to.equal('en');
      expect((await dashboard.request({ url: '/language/fr' })).statusCode).to.equal(404);
    });

    it('come from rows, then the base language, then a file for all locales', async () => {
      expect(await signInPage({ 'accept-language': 'nl-be' }))
        .to.contain('Aanmelden')
        .and.contain('Wachtwoord')
        .and.contain('Purvey Dashboard');
    });

    it('fall back past an empty text, then to the id, and never to another domain', async () => {
      const translator = dashboard.app.services.get('translator');
      await dashboard.sql("insert into translation values ('nl', 'default', 'language', '')");
      translator.forget('nl', 'default');
      const t = await dashboard.app.services.runInScope({}, () => translator.open('nl'));
      expect(['language', 'tasks.title', ''].map((id) => t(id))).to.deep.equal([
        'Language',
        'tasks.title',
        '',
      ]);
      expect(await translator.open('../x').catch((error: unknown) => error)).to.be.instanceOf(RangeError);
    });

    it('change as soon as an administrator edits them, and stay text', async () => {
      for (const text of ['First', '<b>Enter</b>']) {
        const params = { locale: 'en', message: 'signIn.title', text };
        const response = await post('admin', '/rpc/translations', {
          jsonrpc: '2.0',
          id: 1,
          method: 'set',
          params,
        });
        expect(response.json()).to.deep.equal({ jsonrpc: '2.0', id: 1, result: null });
      }
      expect(await signInPage({})).to.contain('<h1>&lt;b&gt;Enter&lt;/b&gt;</h1>');
    });
  });
});
