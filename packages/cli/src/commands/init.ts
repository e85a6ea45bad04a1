import { lstatSync, statSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import type { Context } from '../context.js';
import { Failure, FINE, PROBLEMS } from '../failure.js';
import { type Starter, starterFiles } from '../init/starter.js';

const NEXT_STEPS: Record<Starter, string> = {
  basic: '  npm install\n  npm test\n  npm start',
  api: `  npm run dev\n\nThen, in another terminal:\n\n  curl localhost:3000/tasks --json '{"title": "Pay the rent"}'`,
};

/** Writes a new application into a folder: all of it or, if any of its files is there already, nothing. */
export async function init({ terminal, json }: Context, folder: string, starter: Starter): Promise<number> {
  const files = await starterFiles(basename(resolve(folder)), starter);
  const obstacles = new Set([...files.keys()].flatMap((path) => obstacle(join(folder, path)) ?? []));
  if (obstacles.size > 0) {
    const lines = [...obstacles].map((path) => `\n  ${path}`).join('');
    throw new Failure(
      `Nothing was written, because these exist already:${lines}\nChoose a new folder.`,
      PROBLEMS,
    );
  }

  for (const [path, contents] of files) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), contents, { flag: 'wx' });
  }
  if (json) terminal.json({ folder: resolve(folder), files: [...files.keys()] });
  else terminal.print(`Wrote an application to ${folder}. In that folder, run:\n\n${NEXT_STEPS[starter]}`);
  return FINE;
}

/** What stands in the way of a new file: anything of its name, or a file where one of its folders should be. */
function obstacle(file: string): string | undefined {
  const folders: string[] = [];
  for (let path = file; dirname(path) !== path; path = dirname(path)) folders.unshift(dirname(path));
  const exists = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  const blocked = folders.find(
    (path) => exists(path) && !statSync(path, { throwIfNoEntry: false })?.isDirectory(),
  );
  return blocked ?? (exists(file) ? file : undefined);
}
