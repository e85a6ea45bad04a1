import { constants } from 'node:os';
import { basename } from 'node:path';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
type Signal = (typeof SIGNALS)[number];

/** How long after a signal the same one is taken for npm's echo of it. */
const ECHO_MS = 1000;

interface Watcher {
  close(): Promise<void>;
  /** Whether being stopped is a failure, as it is for a command that had not finished. */
  readonly unfinished: boolean;
}

// Signals belong to the process, so this is the one thing that applications have in common:
// the process must not exit until all of them have closed.
const watchers = new Set<Watcher>();
let received: { signal: Signal; at: number } | undefined;

/** Closes on SIGINT and SIGTERM, then exits. Returns a function that stops watching. */
export function watchSignals(watcher: Watcher): () => void {
  if (watchers.size === 0 && !received) for (const signal of SIGNALS) process.on(signal, onSignal);
  watchers.add(watcher);
  return () => {
    watchers.delete(watcher);
    if (watchers.size === 0 && !received) for (const signal of SIGNALS) process.off(signal, onSignal);
  };
}

/** Whether a signal has arrived, so that the process exits once everything has closed. */
export function isExiting(): boolean {
  return received !== undefined;
}

function onSignal(signal: Signal): void {
  const interrupted = 128 + constants.signals[signal];
  if (received) {
    if (signal === received.signal && performance.now() - received.at < ECHO_MS && isRunByNpm()) return;
    process.exit(interrupted);
  }
  received = { signal, at: performance.now() };

  const closing = [...watchers].map(async (watcher) => {
    try {
      await watcher.close();
      if (watcher.unfinished) process.exitCode ??= interrupted;
    } catch (error) {
      console.error(error);
      process.exitCode = 1;
    }
  });
  void Promise.all(closing).then(() => process.stdout.write('', () => setImmediate(() => process.exit())));
}

/** Ctrl-C reaches both npm and its script, and npm passes its own on: one keystroke arrives twice. */
function isRunByNpm(): boolean {
  const { npm_lifecycle_event: event, npm_lifecycle_script: script } = process.env;
  const [, main] = process.argv;
  return event === 'start' || (main !== undefined && script?.includes(basename(main)) === true);
}
