import { parseArgs } from 'node:util';
import { CommanderError } from 'commander';
import type { Context } from './context.js';
import { printable } from './describe.js';
import { extend } from './extension.js';
import { CANNOT_RUN, errorText, Failure, FINE, PROBLEMS } from './failure.js';
import { type Choose, createProgram } from './program.js';
import { Project } from './project.js';
import { Terminal } from './terminal.js';

/**
 * Runs the `purvey` command and gives its exit code. The application is closed again; the process is left alone.
 *
 * @param argv - What follows `purvey` on the command line, such as `['check', '--json']`.
 */
export async function run(argv: readonly string[] = process.argv.slice(2)): Promise<number> {
  // The application must be loaded before its commands can be parsed, so these are read first.
  const { values, positionals } = parseArgs({
    args: [...argv],
    options: { app: { type: 'string' }, json: { type: 'boolean' }, version: { type: 'boolean', short: 'V' } },
    strict: false,
  });
  const terminal = new Terminal();
  const project = new Project(typeof values.app === 'string' ? values.app : undefined, terminal);
  const context = { terminal, project, json: values.json === true };

  const words = positionals.filter((word, index) => word !== 'help' || index > 0);
  const onlyVersion = values.version === true && words.length === 0;
  const code = await dispatch(context, argv, onlyVersion ? undefined : words).catch((error: unknown) =>
    report(context, error),
  );
  terminal.endProgress();
  return project.close().then(
    () => code,
    (error: unknown) => {
      const failed = report({ ...context, json: false }, error);
      return code || failed;
    },
  );
}

async function dispatch(
  context: Context,
  argv: readonly string[],
  words: string[] | undefined,
): Promise<number> {
  let work: (() => Promise<number>) | undefined;
  const choose: Choose = (chosen) => (work = chosen);
  const program = createProgram(context, choose);

  const builtIn = program.commands.some((parser) => parser.name() === words?.[0]);
  if (words && !builtIn && context.project.exists) {
    await extend(program, context, words, choose).catch((error: unknown) => {
      if (words.length > 0) throw error;
      // The general help is still worth showing.
      report({ ...context, json: false }, error);
    });
  } else if (!builtIn) {
    const hint = "An application's own commands, such as db, need its purvey.config.ts here, or --app FILE.";
    program.showHelpAfterError(hint);
  }
  program.parse(argv.length > 0 ? argv : ['--help'], { from: 'user' });
  return work ? work() : FINE;
}

function report({ terminal, project, json }: Context, error: unknown): number {
  // The parser has printed the help or its complaint already.
  if (error instanceof CommanderError) return error.exitCode === 0 ? FINE : CANNOT_RUN;

  const message = project.masked(errorText(error));
  terminal.warn(message.split('\n').map(printable).join('\n'));
  if (json) terminal.json({ ok: false, error: message });
  return error instanceof Failure ? error.exitCode : PROBLEMS;
}

/** Runs the command line of this process and then ends it, whatever timers or sockets the application left open. */
export async function main(): Promise<never> {
  // A reader such as `head` may leave early.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  // Node would otherwise exit with 0 and no word, as if all were well.
  process.once('beforeExit', () => {
    console.error('The command did not finish: it was waiting for a promise that nothing can settle.');
    process.exit(PROBLEMS);
  });

  const code = await run();
  for (const stream of [process.stdout, process.stderr]) await new Promise((done) => stream.write('', done));
  process.exit(code === FINE ? process.exitCode : code);
}
