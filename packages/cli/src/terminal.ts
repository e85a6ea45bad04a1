import { createInterface } from 'node:readline';
import { styleText } from 'node:util';
import { printable } from './describe.js';

type Colour = 'bold' | 'dim' | 'red' | 'green' | 'yellow';

const CLEAR_LINE = '\r\x1b[K';

/** Results go to stdout. Progress, questions and errors go to stderr, so that results can be piped. */
export class Terminal {
  readonly #write = process.stdout.write.bind(process.stdout);
  #progressShown = false;

  print(text: string): void {
    this.endProgress();
    this.#write(`${text}\n`);
  }

  json(value: unknown): void {
    this.print(JSON.stringify(value, null, 2));
  }

  /** Prints rows in aligned columns, under a heading. */
  table(heading: string[], rows: string[][]): void {
    const cells = [heading, ...rows].map((row) => row.map(printable));
    // One long value should not push every other row's last column off the screen.
    const widths = heading.map((_, column) =>
      cells.reduce((most, row) => Math.max(most, Math.min(row[column]?.length ?? 0, 48)), 0),
    );
    const [head = '', ...body] = cells.map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    );
    this.print([this.paint('bold', head), ...body].join('\n'));
  }

  /** Colours text for stdout, if that is a terminal that wants colour. */
  paint(colour: Colour, text: string): string {
    return process.stdout.isTTY ? styleText(colour, text, { stream: process.stdout }) : text;
  }

  warn(text: string): void {
    this.endProgress();
    process.stderr.write(`${text}\n`);
  }

  /** On a terminal each report takes the place of the last; in a log each has its own line. */
  progress(text: string): void {
    if (!process.stderr.isTTY) return this.warn(text);
    process.stderr.write(CLEAR_LINE + printable(text).slice(0, (process.stderr.columns || 80) - 1));
    this.#progressShown = true;
  }

  endProgress(): void {
    if (this.#progressShown) process.stderr.write(CLEAR_LINE);
    this.#progressShown = false;
  }

  /** True only if a person at a terminal answers yes. Piped input is never taken for consent. */
  async confirm(question: string): Promise<boolean> {
    this.endProgress();
    if (!process.stdin.isTTY) {
      this.warn(`${question}\nTaken as "no", because there is no terminal to ask on.`);
      return false;
    }
    const reader = createInterface({ input: process.stdin, output: process.stderr });
    const answer = await new Promise<string>((resolve) => {
      reader.once('close', () => resolve(''));
      reader.question(`${question} [y/N] `, resolve);
    });
    reader.close();
    return /^y(es)?$/i.test(answer.trim());
  }

  /** Sends to stderr whatever the application prints meanwhile, which would otherwise spoil JSON or a graph. */
  async aside<T>(work: () => Promise<T>): Promise<T> {
    const write = process.stdout.write;
    process.stdout.write = process.stderr.write.bind(process.stderr);
    try {
      return await work();
    } finally {
      process.stdout.write = write;
    }
  }
}
