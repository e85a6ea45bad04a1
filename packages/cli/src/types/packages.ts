import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix, relative, sep } from 'node:path';
import { TYPESCRIPT } from '../typescript.js';
import { hasDeclarations } from './compilation.js';

interface Manifest {
  name?: string;
  main?: string;
  exports?: unknown;
  dependencies?: object;
  devDependencies?: object;
}

interface Package {
  folder: string;
  manifest: Manifest;
}

/** Tells how the file `from` can import the files of installed packages. */
export class Packages {
  readonly #from: string;
  readonly #byFolder = new Map<string, Package | undefined>();

  constructor(from: string) {
    this.#from = from;
  }

  /** Whether the file is in the same package as `from`. */
  isOwn(file: string): boolean {
    return this.#packageOf(dirname(file)) === this.#packageOf(dirname(this.#from));
  }

  /** The specifier of a package's entry point, if it has types and is within reach. */
  entryPoint(file: string): { specifier: string; direct: boolean } | undefined {
    const found = this.#packageOf(dirname(file));
    const name = found?.manifest.name;
    if (found === undefined || name === undefined) return undefined;
    const { folder, manifest } = found;
    const subpath = subpathOf(`./${relative(folder, file).replaceAll(sep, '/')}`, manifest);
    if (subpath === undefined || this.#installed(name) !== folder) return undefined;

    const typed =
      TYPESCRIPT.test(file) ||
      hasDeclarations(file) ||
      /"(types|typings)":/.test(JSON.stringify(manifest)) ||
      this.#installed(`@types/${name.replace('@', '').replace('/', '__')}`) !== undefined;
    const own = this.#packageOf(dirname(this.#from))?.manifest;
    const direct = name in { ...own?.dependencies, ...own?.devDependencies };
    return typed ? { specifier: posix.join(name, subpath), direct } : undefined;
  }

  #installed(name: string): string | undefined {
    const folders = createRequire(this.#from).resolve.paths(name) ?? [];
    const found = folders.map((folder) => join(folder, name)).find((folder) => existsSync(folder));
    return found && realpathSync(found);
  }

  /** A package.json with no name only sets the format of a folder's files. */
  #packageOf(folder: string): Package | undefined {
    if (!this.#byFolder.has(folder)) {
      const file = join(folder, 'package.json');
      const manifest = existsSync(file) ? (JSON.parse(readFileSync(file, 'utf8')) as Manifest) : {};
      const above = (): Package | undefined =>
        dirname(folder) === folder ? undefined : this.#packageOf(dirname(folder));
      this.#byFolder.set(folder, manifest.name === undefined ? above() : { folder, manifest });
    }
    return this.#byFolder.get(folder);
  }
}

/** The subpath, such as `.` or `./testing`, under which a package exports its file `path`. */
function subpathOf(path: string, { exports, main = 'index.js' }: Manifest): string | undefined {
  if (exports === undefined || exports === null) {
    const forms = [main, `${main}.js`, `${main}/index.js`].map((form) => `./${posix.normalize(form)}`);
    return forms.includes(path) ? '.' : undefined;
  }
  const bySubpath = Object.keys(exports).some((key) => key.startsWith('.')) ? exports : { '.': exports };
  for (const [subpath, conditions] of Object.entries(bySubpath)) {
    for (const target of targetsIn(conditions)) {
      if (target === path) return subpath;
      const [start = '', end] = target.split('*');
      if (end !== undefined && path.startsWith(start) && path.endsWith(end))
        return subpath.replace('*', () => path.slice(start.length, path.length - end.length));
    }
  }
  return undefined;
}

function targetsIn(conditions: unknown): string[] {
  return typeof conditions === 'string' ? [conditions] : Object.values(conditions ?? {}).flatMap(targetsIn);
}
