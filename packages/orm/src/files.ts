import { mkdtemp, open, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/** Forces a file, or a directory's list of names, onto the disk. */
export async function flushToDisk(path: string, kind: 'file' | 'directory'): Promise<void> {
  // Windows cannot open a directory, and journals renames by itself.
  if (kind === 'directory' && process.platform === 'win32') return;
  const handle = await open(path, kind === 'file' ? 'r+' : 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Gives a finished file its real name, so that a crash leaves the old file or the new one and never a part. */
export async function publishFile(draft: string, path: string): Promise<void> {
  await flushToDisk(draft, 'file');
  await rename(draft, path);
  await flushToDisk(dirname(path), 'directory');
}

/** Runs `work` with a temporary folder that no other user can read. */
export async function inPrivateFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'purvey-'));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
