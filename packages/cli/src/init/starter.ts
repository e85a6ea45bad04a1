import { readdir, readFile } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import {
  allInOnePackage,
  cliPackage,
  dependencyOf,
  type LocalPackage,
  pack,
  tarballName,
  withSiblings,
} from './vendor.js';

const TOOLS = { '@types/node': '^22.20.0', tsx: '^4.23.0', typescript: '~6.0.3' };

/**
 * The files of a new application, by their paths.
 *
 * It depends on tarballs of the very Purvey that is running. That works alike from a checkout, a tarball or
 * Git, and never asks a registry for a name that may belong to someone else there.
 */
export async function starterFiles(name: string): Promise<Map<string, string | Buffer>> {
  const cli = cliPackage();
  const allInOne = allInOnePackage();
  const packages = allInOne ? [allInOne] : withSiblings(cli);
  const files = new Map<string, string | Buffer>([['package.json', manifest(name, packages)]]);

  const template = join(cli.folder, 'template');
  for (const entry of await readdir(template, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const file = join(entry.parentPath, entry.name);
    const text = await readFile(file, 'utf8');
    // npm leaves any .gitignore out of a package, so the template's has no dot.
    const path = relative(template, file)
      .replaceAll(sep, '/')
      .replace(/^gitignore$/, '.gitignore');
    files.set(path, allInOne ? importingAllInOne(text) : text);
  }
  for (const local of packages) files.set(`vendor/${tarballName(local)}`, await pack(local));
  return files;
}

function importingAllInOne(source: string): string {
  return source
    .replace(/'@purvey\/[a-z-]+'/g, "'purvey'")
    .replace(
      /import \{ (.+) \} from 'purvey';\r?\nimport \{ (.+) \} from 'purvey';/,
      "import { $1, $2 } from 'purvey';",
    );
}

function manifest(name: string, packages: LocalPackage[]): string {
  const vendored = packages.map((local) => [local.manifest.name, `file:vendor/${tarballName(local)}`]);
  const peers = dependencyOf(cliPackage(), '@purvey/service-manager').manifest.peerDependencies;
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
      start: 'tsx src/main.ts',
      test: 'tsx --test "test/**/*.test.ts"',
      check: 'purvey types && purvey check && tsc',
    },
    dependencies: Object.fromEntries([...vendored, ...Object.entries(peers ?? {})].sort()) as object,
    devDependencies: { ...TOOLS, ...(pinNode && { node: process.versions.node }) },
    allowScripts: { esbuild: false, ...(pinNode && { node: true }) },
  };
  return `${JSON.stringify(contents, null, 2)}\n`;
}
