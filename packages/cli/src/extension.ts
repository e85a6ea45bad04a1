import type { Command } from '@purvey/application';
import type { Command as Parser } from 'commander';
import { commandNames, execute, peek, prepare } from './commands/contributed.js';
import type { Context } from './context.js';
import { addCommonOptions, type Choose } from './program.js';

/**
 * Adds the application's commands to the parser. `words` are those typed, without the options.
 * Only the command that they name is created or, when help will be shown, those that it lists.
 */
export async function extend(
  program: Parser,
  context: Context,
  words: string[],
  choose: Choose,
): Promise<void> {
  const { app } = await context.project.load();
  const reserved = ['help', ...program.commands.map((parser) => parser.name())];
  const commands = commandNames(app)
    .map((name) => ({ name, path: name.trim().split(/\s+/) }))
    .filter(({ name, path }) => {
      const clash = path.slice(0, 1).some((word) => reserved.includes(word));
      if (clash)
        context.terminal.warn(`The command "${name}" is hidden by the built-in "${path[0]}". Rename it.`);
      return !clash;
    });
  const [wanted] = commands
    .filter(({ path }) => startsWith(words, path))
    .sort((a, b) => b.path.length - a.path.length);

  for (const entry of commands) {
    const { name, path } = entry;
    const parser = path.reduce(childOf, program);
    if (entry === wanted) {
      const command = await prepare(context, app, name);
      describe(parser, command).action(() => {
        const input = {
          args: parser.processedArgs.flat().filter((arg) => arg !== undefined),
          options: parser.opts(),
        };
        choose(() => execute(context, name, command, input));
      });
    } else if (path.length === words.length + 1 && startsWith(path, words)) {
      await peek(context, app, name).then(
        (command) => describe(parser, command),
        () => parser.description('(for its description, run it with --help)'),
      );
    }
  }
  for (const parser of program.commands) finish(parser);
}

function startsWith(words: string[], start: string[]): boolean {
  return start.every((word, index) => words[index] === word);
}

function childOf(parent: Parser, word: string): Parser {
  return parent.commands.find((parser) => parser.name() === word) ?? parent.command(word);
}

function describe(parser: Parser, command: Command): Parser {
  parser.description(command.description ?? '');
  if (command.arguments) parser.arguments(command.arguments);
  for (const { flags, description } of command.options ?? []) parser.option(flags, description);
  return parser;
}

function finish(parser: Parser): void {
  addCommonOptions(parser);
  // A group such as "db" has nothing to say for itself but what it holds.
  if (!parser.description()) parser.summary(parser.commands.map((child) => child.name()).join(', '));
  parser.commands.forEach(finish);
}
