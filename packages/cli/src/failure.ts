/** The exit codes. */
export const FINE = 0;
export const PROBLEMS = 1;
export const CANNOT_RUN = 2;

/** An error whose message is all that the user needs, with the exit code that it leads to. */
export class Failure extends Error {
  readonly exitCode: number;

  constructor(message: string, exitCode: number, options?: ErrorOptions) {
    super(message, options);
    this.exitCode = exitCode;
  }
}

/**
 * An error and its causes as text. One without a `code` is likely a bug, so it keeps the frames of its stack
 * that lie in the application. Other fields are left out, since drivers put their settings there.
 */
export function errorText(error: unknown, seen = new Set<unknown>()): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof Failure) return error.message;
  seen.add(error);
  const inner: unknown[] = [...(error instanceof AggregateError ? error.errors : []), error.cause];
  const causes = inner.filter((cause) => cause !== undefined && !seen.has(cause));
  const texts = causes.map((cause) => errorText(cause, seen)).filter((text) => !repeats(text, error.message));
  const frames = 'code' in error ? [] : ownFrames(error);
  return [error.message || error.name, ...frames, ...texts.map((text) => `Cause: ${text}`)].join('\n');
}

/** Line by line, since a message indents the cause that it quotes. */
function repeats(text: string, message: string): boolean {
  return text.split('\n').every((line) => message.includes(line.trim().replace(/^Cause: /, '')));
}

function ownFrames(error: Error): string[] {
  const foreign = /node_modules|\bnode:|<anonymous>\)$/;
  const frames = (error.stack ?? '').split('\n').filter((line) => /^\s+at /.test(line));
  return frames.filter((line) => !foreign.test(line) && !line.includes(import.meta.dirname)).slice(0, 3);
}

/** A line that offers what a name may have been meant as, or nothing. */
export function similarLine(candidates: string[]): string {
  return candidates.length > 0 ? `\n  Similar: ${candidates.map((name) => `"${name}"`).join(', ')}` : '';
}
