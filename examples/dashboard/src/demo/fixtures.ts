import type { EntityManager } from '@mikro-orm/postgresql';
import { hash } from '@node-rs/argon2';
import type { Fixture } from '@purvey/orm';
import { Role, Rule } from '../access/entities.js';
import { User } from '../accounts/entities.js';
import { Placement } from '../board/placement.js';
import { type Clock, DAY } from '../clock.js';
import { Translation } from '../i18n/translation.js';
import { Sale } from '../sales/sale.js';
import { Task } from '../tasks/task.js';

const DEFAULT_PASSWORD = 'demo';
const OPEN_ROUTES = ['route:signIn.form', 'route:signIn', 'route:language', 'route:/assets/*'];

const ROLES: { name: string; parent?: string; allow: Record<string, string[]> }[] = [
  { name: 'guest', allow: { visit: OPEN_ROUTES } },
  {
    name: 'user',
    parent: 'guest',
    allow: {
      visit: ['route:board', 'route:board.add', 'route:board.remove', 'route:signOut', 'route:rpc'],
      view: ['widget:tasks', 'widget:disk'],
      call: ['rpc:tasks.open', 'rpc:tasks.add', 'rpc:tasks.complete'],
    },
  },
  {
    name: 'analyst',
    parent: 'user',
    allow: {
      view: ['widget:revenue', 'widget:bestSellers'],
      call: ['rpc:sales.daily', 'rpc:sales.byProduct'],
    },
  },
  { name: 'admin', parent: 'analyst', allow: { view: ['widget:accounts'], call: ['rpc:translations.set'] } },
];

// No module provides "weather": it stands for a widget whose package has been uninstalled.
const ACCOUNTS = [
  { name: 'member', role: 'user', widgets: ['tasks'], tasks: ['Pack the morning orders', 'Count the stock'] },
  {
    name: 'analyst',
    role: 'analyst',
    widgets: ['revenue', 'bestSellers', 'tasks'],
    tasks: ['Send the weekly figures', 'Check the price list', 'Forecast next quarter'],
  },
  {
    name: 'admin',
    role: 'admin',
    widgets: ['revenue', 'bestSellers', 'tasks', 'accounts', 'disk', 'weather'],
    tasks: ['Test the backup', 'Review access rules', 'Renew the certificate'],
  },
];

const PRICES = {
  'Espresso beans': 1850,
  'Filter blend': 1200,
  Grinder: 6900,
  'Paper filters': 450,
  Kettle: 4200,
};

const dayFrom = (clock: Clock, days: number) =>
  new Date(clock.now().getTime() + days * DAY).toISOString().slice(0, 10);

export class RoleFixture implements Fixture {
  load(em: EntityManager): void {
    for (const { name, parent, allow } of ROLES) {
      em.create(Role, { name, parent });
      for (const [privilege, resources] of Object.entries(allow)) {
        for (const resource of resources)
          em.create(Rule, { role: name, effect: 'allow', privilege, resource });
      }
    }
  }
}

export class AccountFixture implements Fixture {
  constructor(
    private readonly clock: Clock,
    private readonly password: string,
    private readonly app: { environment: string },
  ) {}

  async load(em: EntityManager): Promise<void> {
    if (!this.password && this.app.environment === 'production') {
      throw new Error('Set DEMO_PASSWORD: the default password of the demo accounts is public.');
    }
    for (const { name, role, widgets, tasks } of ACCOUNTS) {
      const user = em.create(User, {
        name,
        roles: [role],
        passwordHash: await hash(this.password || DEFAULT_PASSWORD),
      });
      for (const widget of widgets) em.create(Placement, { user, widget });
      tasks.forEach((title, i) =>
        em.create(Task, { owner: user, title, due: dayFrom(this.clock, 1 + 3 * i) }),
      );
    }

    const say = (locale: string, message: string, text: string) =>
      em.create(Translation, { locale, domain: 'default', message, text });
    say('nl-BE', 'signIn.title', 'Aanmelden');
    say('nl-BE', 'signOut', 'Afmelden');
    if (this.password) return;
    say('en', 'signIn.hint', `Try member, analyst or admin. The password is “${DEFAULT_PASSWORD}”.`);
    say('nl', 'signIn.hint', `Probeer member, analyst of admin. Het wachtwoord is “${DEFAULT_PASSWORD}”.`);
  }
}

/** Made-up sales for the last 30 days. */
export class SaleFixture implements Fixture {
  constructor(private readonly clock: Clock) {}

  load(em: EntityManager): void {
    for (let age = 0; age < 30; age++) {
      Object.entries(PRICES).forEach(([product, price], i) => {
        const quantity = 1 + Math.round((12 - 2 * i) * (1 - age / 45) * (1.4 + Math.sin(age * 0.9 + i / 2)));
        em.create(Sale, { product, cents: price * quantity, day: dayFrom(this.clock, -age) });
      });
    }
  }
}
