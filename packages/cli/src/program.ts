import { createRequire } from 'node:module';
import { Command as Parser, Option } from 'commander';
import { check, type CheckOptions } from './commands/check.js';
import { config } from './commands/config.js';
import { explain } from './commands/explain.js';
import { FORMATS, graph, type GraphOptions } from './commands/graph.js';
import { services } from './commands/services.js';
import type { TypesOptions } from './commands/types.js';
import type { Context } from './context.js';

/** Takes the work that the command line asks for, to be run once parsing is over. */
export type Choose = (work: () => Promise<number>) => void;

const EPILOGUE = `
Exit codes: 0 fine, 1 problems found, 2 could not load the application or understand the command line.`;

/** The parser, with the commands that every application has. */
export function createProgram(context: Context, choose: Choose): Parser {
  const { version } = createRequire(import.meta.url)('../package.json') as { version: string };
  const program = new Parser('purvey')
    .description('Check, list, explain and draw the wiring of a Purvey application, and run its commands.')
    .version(version)
    .exitOverride()
    // Otherwise the program would take --version from a command that has an option of that name.
    .enablePositionalOptions()
    .addHelpText('after', EPILOGUE);
  const add = (usage: string, description: string): Parser => program.command(usage).description(description);

  add('init <dir>', 'write a small application into a folder, overwriting nothing')
    .option('--api', 'one that serves an entity from a database, with a migration and a page')
    .action((dir: string, { api }: { api?: boolean }) =>
      choose(async () => (await import('./commands/init.js')).init(context, dir, api ? 'api' : 'basic')),
    );
  add('check', 'report every config and wiring problem, without creating a service')
    .option('--boot', 'also start the application and create every service')
    .option('--strict', 'also import every specifier, and fail on warnings')
    .action((options: CheckOptions) => choose(() => check(context, options)));
  add('types', 'write the types of the services and the config, with which tsc checks the wiring')
    .option(
      '-o, --output <file>',
      'where to write them (default: purvey.types.ts, where tsconfig.json finds it)',
    )
    .addOption(new Option('--check', 'write nothing, and fail if the files are stale').conflicts('watch'))
    .option('--watch', 'write them again after each change')
    .action((options: TypesOptions) =>
      choose(async () => (await import('./commands/types.js')).types(context, options)),
    );
  add('services [text]', 'list the services and plugins, or those with this text in their names').action(
    (text?: string) => choose(() => services(context, text)),
  );
  add('explain <name>', 'show how one service or plugin is made, what it needs and what needs it').action(
    (name: string) => choose(() => explain(context, name)),
  );
  add('config [key]', 'show the merged config and where each value came from, with secrets masked').action(
    (key?: string) => choose(() => config(context, key)),
  );
  add('graph', 'write the graph of services')
    .addOption(
      new Option('-f, --format <format>', 'by default that of --output, or mermaid').choices(FORMATS),
    )
    .option('-o, --output <file>', 'write to a file instead of stdout')
    .action((options: GraphOptions) => choose(() => graph(context, options)));

  for (const parser of [program, ...program.commands]) addCommonOptions(parser);
  return program;
}

/** These are read before the parser is built. Declaring them lets them stand anywhere, and puts them in the help. */
export function addCommonOptions(parser: Parser): Parser {
  const lacks = (flag: string): boolean => !parser.options.some(({ long }) => long === flag);
  if (lacks('--app') && parser.name() !== 'init') {
    parser.option('--app <file>', "the application's options (default: purvey.config.ts, .js or .mjs)");
  }
  if (lacks('--json')) parser.option('--json', 'print the result as JSON');
  return parser;
}
