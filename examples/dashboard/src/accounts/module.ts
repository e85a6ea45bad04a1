import { randomBytes } from 'node:crypto';
import cookie from '@fastify/cookie';
import rateLimit from '@fastify/rate-limit';
import { defineModule } from '@purvey/application';
import { type Locator, call, construct, setting } from '@purvey/service-manager';
import { z } from 'zod';
import { clockModule } from '../clock.js';
import { localeFolder } from '../i18n/module.js';
import { pagesModule } from '../pages/module.js';
import { AccountsWidget } from './accounts-widget.js';
import { Session, User } from './entities.js';
import { Sessions } from './sessions.js';
import { Authenticator, SignInController } from './sign-in.js';
import { Visitor } from './visitor.js';

const settings = z.object({
  cookieSecret: z
    .string()
    .refine((secret) => secret === '' || secret.length >= 32, 'Use 32 characters or more.'),
  sessionHours: z.number().positive(),
});

/** With none configured, sessions last until the process ends. */
export function cookieSecret(configured: string): string {
  return configured || randomBytes(32).toString('hex');
}

export const accountsModule = defineModule({
  name: 'accounts',
  requires: [pagesModule, clockModule],
  configSchema: { accounts: settings },
  config: {
    accounts: { cookieSecret: '', sessionHours: 8 },
    orm: { entities: [User, Session] },
    http: {
      plugins: {
        cookie: {
          plugin: cookie,
          options: (services: Locator) => ({ secret: services.get('cookieSecret') }),
        },
        rateLimit: { plugin: rateLimit, options: { global: false } },
      },
    },
    translations: localeFolder('accounts'),
    serviceManager: {
      invokables: { visitor: Visitor },
      factories: {
        cookieSecret: call(cookieSecret, [setting('accounts.cookieSecret')]),
        authenticator: construct(Authenticator, ['domain.Sessions', 'visitor']),
      },
      scoped: ['visitor'],
      lazy: ['visitor'],
    },
    domainServices: {
      factories: {
        Sessions: construct(Sessions, ['repository.User', 'clock', setting('accounts.sessionHours')]),
      },
    },
    listeners: [{ service: 'authenticator', method: 'identify', event: 'route', priority: 200 }],
    controllers: { factories: { signIn: construct(SignInController, ['domain.Sessions', 'pages']) } },
    routes: {
      'signIn.form': { path: '/sign-in', controller: 'signIn', action: 'form' },
      signIn: {
        method: 'POST',
        path: '/sign-in',
        controller: 'signIn',
        action: 'signIn',
        options: { config: { rateLimit: { max: 10, timeWindow: '1 minute' } } },
      },
      signOut: { method: 'POST', path: '/sign-out', controller: 'signIn', action: 'signOut' },
    },
    widgets: { factories: { accounts: construct(AccountsWidget, ['repository.User', 'domain.Sessions']) } },
  },
});
