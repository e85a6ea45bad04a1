import type { Application, Command, CommandInput } from '@purvey/application';
import type { Context } from '../context.js';
import { CANNOT_RUN, errorText, Failure, FINE } from '../failure.js';

/** The names under the key `commands`, such as `db migrate`. */
export function commandNames(app: Application): string[] {
  return app.services
    .pluginManager('commands')
    .names()
    .filter((name) => typeof name === 'string');
}

/** Creates a command. The caller provides the scope. */
async function create(app: Application, name: string): Promise<Command> {
  const command = await app.services.pluginManager<Partial<Command> | null>('commands').getAsync(name);
  if (typeof command?.run === 'function') return command as Command;
  throw new Failure(`The command "${name}" has no run() method.`, CANNOT_RUN);
}

/** Creates a command only to read its description and options, without starting the application. */
export function peek({ terminal }: Context, app: Application, name: string): Promise<Command> {
  return terminal.aside(() => app.services.runInScope({}, () => create(app, name)));
}

/** Like {@link peek}, for the command that was asked for. What it injects may need the application started. */
export async function prepare(context: Context, app: Application, name: string): Promise<Command> {
  try {
    return await peek(context, app, name);
  } catch (error) {
    if (error instanceof Failure) throw error;
    await start(context, app);
    return orCannotRun(`Could not create the command "${name}".`, peek(context, app, name));
  }
}

/** Starts the application, unless the command wants otherwise, and runs the command in a fresh scope. */
export async function execute(
  context: Context,
  name: string,
  { boot = true }: Command,
  input: CommandInput,
): Promise<number> {
  const { terminal, project, json } = context;
  const { app } = await project.load();
  if (boot) await start(context, app);

  const code = await app.services.runInScope({}, async () => {
    const command = await create(app, name);
    return command.run(input, {
      json,
      print: (text) => terminal.print(text),
      progress: (text) => terminal.progress(text),
      confirm: (question) => terminal.confirm(question),
    });
  });
  return typeof code === 'number' ? code : FINE;
}

function start({ terminal }: Context, app: Application): Promise<void> {
  return orCannotRun(
    'The application did not start.',
    terminal.aside(() => app.start()),
  );
}

function orCannotRun<T>(what: string, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    throw new Failure(`${what}\n${errorText(error)}`, CANNOT_RUN);
  });
}
