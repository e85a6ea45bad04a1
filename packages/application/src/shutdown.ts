import { messageOf } from './config/problems.js';

/** The longest delay that a timer takes; beyond it, Node fires at once. */
const MAX_DELAY = 2 ** 31 - 1;

/** Runs the steps of closing. A step that fails or hangs is recorded, and the next one still runs. */
export class Shutdown {
  readonly #timeout: number;
  readonly #errors: unknown[] = [];
  readonly #lines: string[] = [];
  #timedOut = false;

  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  /** `what` is asked only when something goes wrong, so it can name what is running then. */
  async step(what: () => string, run: () => unknown): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<'late'>((resolve) => {
      timer = setTimeout(resolve, Math.min(this.#timeout, MAX_DELAY), 'late');
    });
    try {
      if ((await Promise.race([(async () => void (await run()))(), late])) !== 'late') return;
      const line = `Timed out after ${this.#timeout} ms waiting for ${what()}.`;
      this.#timedOut = true;
      this.#errors.push(new Error(line));
      this.#lines.push(line);
    } catch (error) {
      const errors: unknown[] =
        error instanceof AggregateError && error.errors.length > 0 ? error.errors : [error];
      this.#errors.push(...errors);
      const inner = errors[0] === error ? [] : errors.map((each) => `  ${messageOf(each)}`);
      this.#lines.push(`Error in ${what()}: ${messageOf(error)}`, ...inner);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Throws everything that went wrong as one error. */
  finish(): void {
    if (this.#errors.length === 0) return;
    const code = this.#timedOut ? 'SHUTDOWN_TIMEOUT' : 'SHUTDOWN_FAILED';
    const message = [`[${code}] The application did not close cleanly.`, ...this.#lines].join('\n  ');
    throw Object.assign(new AggregateError(this.#errors, message), { code });
  }
}
