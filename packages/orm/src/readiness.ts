import type { MikroORM } from '@mikro-orm/postgresql';
import type { Application } from '@purvey/application';
import { call } from '@purvey/service-manager';
import { connectionsOf, serviceName } from './connections.js';
import { OrmError } from './errors.js';

/** Gives each connection a plugin of `readinessChecks`, if a module has declared that manager, as `httpModule` does. */
export function defineReadinessChecks(app: Application): void {
  if (!app.services.isRegistered('readinessChecks')) return;
  const checks = app.services.pluginManager('readinessChecks');
  for (const { name, settings } of connectionsOf(app)) {
    const plugin = serviceName('database', name);
    if (checks.isRegistered(plugin)) continue;
    const make = (orm: MikroORM): object => ({ check: () => assertAnswers(orm, settings.label) });
    checks.configure({
      origin: { source: 'module orm' },
      factories: { [plugin]: call(make, [serviceName('orm', name)]) },
    });
  }
}

async function assertAnswers(orm: MikroORM, label: string): Promise<void> {
  const result = await orm.checkConnection();
  if (result.ok) return;
  throw new OrmError('DATABASE_UNREACHABLE', `The database of "${label}" does not answer: ${result.reason}`);
}
