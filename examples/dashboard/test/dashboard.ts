import { type Application, type ApplicationOptions, bootstrap } from '@purvey/application';
import { expect } from 'chai';
import type { InjectOptions, LightMyRequestResponse } from 'fastify';
import { createTestDatabase } from '../../../test/database.js';
import { options } from '../dist/options.js';

export interface Dashboard {
  app: Application;
  request(options: InjectOptions): Promise<LightMyRequestResponse>;
  /** Signs a demo account in, and gives its cookie header. */
  signIn(name: string): Promise<string>;
  /** The board as a browser gets it. */
  board(cookie: string, headers?: Record<string, string>): Promise<string>;
  sql(query: string, params?: unknown[]): Promise<Record<string, unknown>[]>;
}

/** Gives the enclosing `describe` the real application, on a database of its own, with more modules or config. */
export function useDashboard({
  modules = [],
  config,
  overrides,
}: Partial<ApplicationOptions> = {}): Dashboard {
  let db: Awaited<ReturnType<typeof createTestDatabase>>;
  const cookies = new Map<string, string>();
  const dashboard = {
    request: (request) => dashboard.app.services.get('fastify').inject(request),
    sql: (query, params) =>
      dashboard.app.services.get('entityManager').getConnection().execute(query, params),
    async signIn(name) {
      // Remembered, because sign-in is rate limited.
      if (!cookies.has(name)) {
        const response = await dashboard.request({
          method: 'POST',
          url: '/sign-in',
          payload: { name, password: 'demo' },
        });
        expect(response.statusCode).to.equal(303);
        cookies.set(name, String(response.headers['set-cookie']).split(';')[0]!);
      }
      return cookies.get(name)!;
    },
    async board(cookie, headers) {
      const response = await dashboard.request({
        url: '/',
        headers: { cookie, accept: 'text/html', ...headers },
      });
      expect(response.statusCode, response.body).to.equal(200);
      return response.body;
    },
  } as Dashboard;

  before(async () => {
    db = await createTestDatabase();
    dashboard.app = await bootstrap({
      ...options,
      modules: [...options.modules!, ...modules],
      env: {},
      overrides,
      config: {
        orm: { ...db.orm, silent: true },
        http: { listen: false, logger: false },
        access: { cacheSeconds: 0 },
        ...config,
      },
    });
  });
  after(async () => {
    await dashboard.app?.close();
    await db?.drop();
  });
  return dashboard;
}
