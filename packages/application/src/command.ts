/** An option of a command, such as `{ flags: '-f, --force', description: 'Do not ask' }`. */
export interface CommandOption {
  readonly flags: string;
  readonly description: string;
}

/** What was typed after the command's name. */
export interface CommandInput {
  readonly args: string[];
  readonly options: Record<string, unknown>;
}

/** How a command talks to its user. */
export interface CommandIO {
  /** Writes a line of the result. */
  print(text: string): void;
  /** Says what a long step is doing, apart from the result. */
  progress(text: string): void;
  /** Asks a yes-or-no question. */
  confirm(question: string): Promise<boolean>;
  /** Whether the user asked for JSON. */
  readonly json: boolean;
}

/** A plugin under the config key `commands`. A name with a space, such as `db migrate`, is a subcommand. */
export interface Command {
  readonly description: string;
  /** Such as `<file>` or `[name]`. */
  readonly arguments?: string;
  readonly options?: readonly CommandOption[];
  /** `false` runs it on an application that is loaded but not started. Default `true`. */
  readonly boot?: boolean;
  /** Runs in a fresh scope. A number is the exit code. */
  run(input: CommandInput, io: CommandIO): number | void | Promise<number | void>;
}
