import { readdir, readFile } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { CANNOT_RUN, Failure } from '../failure.js';
import {
  allInOnePackage,
  cliPackage,
  dependencyOf,
  type LocalPackage,
  pack,
  tarballName,
  withSiblings,
} from './vendor.js';

/** A folder of `template`. The files beside those folders belong to every starter. */
export type Starter = 'basic' | 'api';

const TOOLS = { '@types/node': '^22.20.0', tsx: '^4.23.0', typescript: '~6.0.3' };

/**
 * tsx waits for the old process to end, and so for the embedded database's lock. Node's own watch mode will not do:
 * on Linux it loses sight of a file once an editor has saved it by renaming another.
 */
const API_SCRIPTS = {
  predev: `node -e "process.exitCode = fs.existsSync('node_modules/tsx') ? 0 : 1" || npm install --loglevel=error`,
  dev: 'tsx watch --clear-screen=false --include config --include src src/main.ts',
};

/**
 * The files of a new application, by their paths.
 *
 * It depends on tarballs of the very Purvey that is running. That works alike from a checkout, a tarball or
 * Git, and never asks a registry for a name that may belong to someone else there.
 */
export async function starterFiles(name: string, starter: Starter): Promise<Map<string, string | Buffer>> {
  const cli = cliPackage();
  const parts = withSiblings(cli, ...(starter === 'api' ? [resourcesPackage(cli)] : []));
  const allInOne = allInOnePackage();
  const packages = allInOne ? [allInOne] : parts;
  const files = new Map<string, string | Buffer>([
    ['package.json', manifest(name, starter, packages, parts)],
  ]);

  const template = join(cli.folder, 'template');
  for (const folder of [template, join(template, starter)]) {
    for (const entry of await readdir(folder, { recursive: folder !== template, withFileTypes: true })) {
      if (!entry.isFile()) continue;
      const file = join(entry.parentPath, entry.name);
      const text = await readFile(file, 'utf8');
      // npm leaves any .gitignore out of a package, so the template's has no dot.
      const path = relative(folder, file)
        .replaceAll(sep, '/')
        .replace(/^gitignore$/, '.gitignore');
      files.set(path, allInOne ? importingAllInOne(text) : text);
    }
  }
  for (const local of packages) files.set(`vendor/${tarballName(local)}`, await pack(local));
  return files;
}

/** The command does not depend on it, since most applications that use the command need no database. */
function resourcesPackage(cli: LocalPackage): LocalPackage {
  try {
    return dependencyOf(cli, '@purvey/resources');
  } catch (cause) {
    const fix = 'install it beside @purvey/cli, or run the command of the package "purvey".';
    throw new Failure(`--api needs @purvey/resources.\n  Fix: ${fix}`, CANNOT_RUN, { cause });
  }
}

function importingAllInOne(source: string): string {
  return source
    .replace(/'@purvey\/(application|events|service-manager)'/g, "'purvey'")
    .replaceAll("'@purvey/", "'purvey/")
    .replace(
      /import \{ (.+) \} from 'purvey';\r?\nimport \{ (.+) \} from 'purvey';/,
      "import { $1, $2 } from 'purvey';",
    );
}

/** `packages` are those to install, and `parts` those in use, whose peers are needed. */
function manifest(name: string, starter: Starter, packages: LocalPackage[], parts: LocalPackage[]): string {
  const vendored = packages.map((local) => [local.manifest.name, `file:vendor/${tarballName(local)}`]);
  const peers = parts
    .flatMap(({ manifest }) => Object.entries(manifest.peerDependencies ?? {}))
    // MikroORM's packages insist on one exact version of each other.
    .map(([peer, range]) => [peer, peer.startsWith('@mikro-orm/') ? range.replace('^', '') : range]);
  // Where Node comes from npm, the machine's own is likely too old, and the application needs the same remedy.
  const pinNode = process.execPath.includes(`${sep}node_modules${sep}`);
  const contents = {
    name:
      name
        .toLowerCase()
        .replace(/[^a-z0-9]+/g, '-')
        .replace(/^-|-$/g, '') || 'application',
    private: true,
    type: 'module',
    engines: { node: '>=22.17' },
    scripts: {
      ...(starter === 'api' && API_SCRIPTS),
      start: 'tsx src/main.ts',
      test: 'tsx --test "test/**/*.test.ts"',
      check: 'purvey types && purvey check && tsc',
    },
    dependencies: Object.fromEntries([...vendored, ...peers].sort()) as object,
    devDependencies: { ...TOOLS, ...(pinNode && { node: process.versions.node }) },
    allowScripts: { esbuild: false, ...(pinNode && { node: true }) },
  };
  return `${JSON.stringify(contents, null, 2)}\n`;
}
