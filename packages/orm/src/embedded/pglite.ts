import { closeSync, fsyncSync, openSync } from 'node:fs';
import { PGlite } from '@electric-sql/pglite';
import type { Extension, PGliteOptions } from '@electric-sql/pglite';

interface NodeFileSystem {
  realPath(node: unknown): string;
  stream_ops: { fsync?(stream: { nfd?: number; node: unknown }): number };
}

/** Emscripten's file system accepts fsync and does nothing. This passes it on to the operating system. */
const realFsync: Extension = {
  name: 'purvey-fsync',
  setup: async (_pglite, options) => ({
    emscriptenOpts: {
      ...options,
      preRun: [
        ...options.preRun,
        (module: { FS: { filesystems: { NODEFS: NodeFileSystem } } }) => {
          const files = module.FS.filesystems.NODEFS;
          files.stream_ops.fsync = (stream) => {
            if (stream.nfd !== undefined) fsyncSync(stream.nfd);
            else if (process.platform !== 'win32') syncDirectory(files.realPath(stream.node));
            return 0;
          };
        },
      ],
    },
  }),
};

function syncDirectory(path: string): void {
  const descriptor = openSync(path, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Adds what makes a commit wait for the disk. PGlite's defaults leave it in the operating system's cache. */
export function durable(options: PGliteOptions): PGliteOptions {
  return {
    ...options,
    extensions: { ...options.extensions, realFsync },
    startParams: options.startParams ?? [
      ...PGlite.defaultStartParams.filter((parameter) => parameter !== '-F'),
      // The default method, fdatasync, has no hook.
      ...['-c', 'wal_sync_method=fsync'],
    ],
  };
}

/** Makes a new, empty cluster at `path`. */
export function createCluster(path: string): Promise<void> {
  return keepingExitCode(async () => (await PGlite.create(path)).close());
}

/** PostgreSQL's programs set `process.exitCode` when they end, even as WebAssembly inside this process. */
export async function keepingExitCode<T>(run: () => Promise<T>): Promise<T> {
  const { exitCode } = process;
  try {
    return await run();
  } finally {
    process.exitCode = exitCode;
  }
}
