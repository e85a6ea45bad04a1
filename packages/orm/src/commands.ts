import type { Application, Command, CommandIO, CommandInput } from '@purvey/application';
import { ServiceError } from '@purvey/service-manager';
import { connectionOf, connectionsOf } from './connections.js';
import type { ConnectionOption } from './connections.js';
import { dumpDatabase, findDump, importDatabase } from './dump/dump.js';
import { OrmError } from './errors.js';
import { loadFixtures } from './fixtures/load.js';
import { createMigration } from './migrations/create.js';
import { migrate } from './migrations/migrate.js';
import { destinationOf, serverName } from './server/driver-options.js';

const CONNECTION = {
  flags: '--connection <name>',
  description: 'one of orm.connections, instead of the main database',
};
const FORCE = { flags: '-f, --force', description: 'do not ask first' };

// None of these boots the application: its hooks may seed data, or need tables that are not there yet.
export const commands: Record<string, (app: Application) => Command> = {
  'db migrate': (app) => ({
    description: 'Run the pending migrations',
    options: [CONNECTION],
    boot: false,
    async run(input, io) {
      const executed = await migrate(asItIs(app), { ...target(input), log: (line) => io.progress(line) });
      const list = executed.map((name) => `Applied ${name}.`).join('\n');
      report(io, { executed }, list || 'The database is up to date.');
    },
  }),

  'db migration-create': (app) => ({
    description: 'Write a migration for what has changed in the entities',
    arguments: '[name]',
    options: [{ flags: '--blank', description: 'write an empty migration' }, CONNECTION],
    boot: false,
    async run(input, io) {
      io.progress('Running the existing migrations on a scratch database, to compare it with the entities.');
      const options = { ...target(input), name: input.args[0], blank: input.options.blank === true };
      const file = await createMigration(asItIs(app), options);
      const listed = connectionOf(app, options.connection).settings.options.migrations?.migrationsList;
      const created = `Created ${file}${listed ? '\nAdd its class to migrations.migrationsList.' : ''}`;
      report(io, { file: file ?? null }, file ? created : 'No changes: the migrations match the entities.');
    },
  }),

  'db seed': (app) => ({
    description: 'Empty the tables and load the fixtures',
    options: [{ flags: '--append', description: 'keep the existing rows' }, FORCE, CONNECTION],
    boot: false,
    async run(input, io) {
      if (app.services.pluginManager('fixtures').names().length === 0) {
        io.progress('Nothing was changed: no fixture is registered under the config key "fixtures".');
        return 1;
      }
      const append = input.options.append === true;
      if (!append && !(await agreed(app, input, io, 'Delete every row of the mapped tables in'))) return 1;
      await app.services.start();
      await loadFixtures(app, { ...target(input), append, log: (line) => io.progress(line) });
      report(io, { purged: !append }, 'Loaded the fixtures.');
      return 0;
    },
  }),

  'db dump': (app) => ({
    description: 'Write the schema and data to an SQL file',
    arguments: '<file>',
    options: [{ flags: '--gzip', description: 'compress the file, and add .gz to its name' }, CONNECTION],
    boot: false,
    async run(input, io) {
      const { embedded, dataDir, label } = connectionOf(app, target(input).connection).settings;
      if (embedded && dataDir === undefined) {
        throw new OrmError(
          'DUMP_FAILED',
          'There is nothing to dump: a database in memory is empty at each start.',
          {
            fix: `set ${label}.clientUrl or ${label}.dataDir to the database that you mean.`,
          },
        );
      }
      io.progress(`Dumping ${describe(app, input)}.`);
      const options = { ...target(input), gzip: input.options.gzip === true };
      const file = await dumpDatabase(asItIs(app), input.args[0]!, options);
      report(io, { file }, file);
    },
  }),

  'db import': (app) => ({
    description: 'Replace tables with those of a dump, gzipped or not',
    arguments: '<file>',
    options: [FORCE, { flags: '--gzip', description: 'not needed: compression is detected' }, CONNECTION],
    boot: false,
    async run(input, io) {
      const file = await findDump(input.args[0]!);
      if (!(await agreed(app, input, io, `Let ${file} replace the tables of`))) return 1;
      io.progress(`Importing into ${describe(app, input)}.`);
      await importDatabase(asItIs(app), file, target(input));
      report(io, { file }, `Imported ${file}`);
      return 0;
    },
  }),
};

/** Keeps opening a database from migrating it, so that a dump taken before an upgrade is of the old schema. */
function asItIs(app: Application): Application {
  for (const connection of connectionsOf(app)) connection.appliesSchema = false;
  return app;
}

function target({ options }: CommandInput): ConnectionOption {
  return { connection: options.connection as string | undefined };
}

async function agreed(
  app: Application,
  input: CommandInput,
  io: CommandIO,
  action: string,
): Promise<boolean> {
  if (input.options.force === true || (await io.confirm(`${action} ${describe(app, input)}?`))) return true;
  io.progress('Nothing was changed. To go ahead without the question, add --force.');
  return false;
}

/** Names the database without its credentials. */
function describe(app: Application, input: CommandInput): string {
  const { embedded, dataDir, options, problems } = connectionOf(app, target(input).connection).settings;
  if (problems.length > 0) throw ServiceError.from(problems);
  if (embedded) return `the embedded database in ${dataDir ?? 'memory'}`;
  const destination = destinationOf(options);
  return `the database "${destination.database ?? ''}" on ${serverName(destination)}`;
}

function report(io: CommandIO, data: object, text: string): void {
  io.print(io.json ? JSON.stringify(data, null, 2) : text);
}
