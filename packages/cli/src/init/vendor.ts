import { existsSync, globSync, readFileSync } from 'node:fs';
import { cp, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { create } from 'tar';

interface Manifest {
  name: string;
  version: string;
  files?: string[];
  dependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
  bundleDependencies?: string[];
}

/** A package of Purvey, as it lies on this machine. */
export interface LocalPackage {
  folder: string;
  manifest: Manifest;
}

const CLI_FOLDER = resolve(import.meta.dirname, '../..');

function packageIn(folder: string): LocalPackage {
  return { folder, manifest: JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest };
}

export function dependencyOf(owner: LocalPackage, name: string): LocalPackage {
  return packageIn(
    dirname(createRequire(join(owner.folder, 'package.json')).resolve(`${name}/package.json`)),
  );
}

export function cliPackage(): LocalPackage {
  return packageIn(CLI_FOLDER);
}

/** The all-in-one package, if this command is the copy that it bundles. */
export function allInOnePackage(): LocalPackage | undefined {
  const folder = resolve(CLI_FOLDER, '../../..');
  if (basename(resolve(CLI_FOLDER, '../..')) !== 'node_modules') return undefined;
  const owner = existsSync(join(folder, 'package.json')) ? packageIn(folder) : undefined;
  return owner?.manifest.name === 'purvey' && owner.manifest.bundleDependencies ? owner : undefined;
}

/** Packages with every `@purvey/*` package that they need, near or far. */
export function withSiblings(...wanted: LocalPackage[]): LocalPackage[] {
  const packages = new Map(wanted.map((local) => [local.manifest.name, local]));
  for (const owner of packages.values()) {
    for (const name of Object.keys({ ...owner.manifest.dependencies, ...owner.manifest.peerDependencies })) {
      if (name.startsWith('@purvey/') && !packages.has(name)) packages.set(name, dependencyOf(owner, name));
    }
  }
  return [...packages.values()];
}

/** The name that `npm pack` would give. */
export function tarballName({ manifest }: LocalPackage): string {
  return `${manifest.name.replace('@', '').replace('/', '-')}-${manifest.version}.tgz`;
}

/** A tarball of the package as it is built. `npm pack` would not do: it runs a build whose sources are gone. */
export async function pack(local: LocalPackage): Promise<Buffer> {
  const stage = await mkdtemp(join(tmpdir(), 'purvey-pack-'));
  try {
    await copyPackage(local, join(stage, 'package'));
    return await create({ cwd: stage, gzip: true, portable: true, noMtime: true }, ['package']).concat();
  } finally {
    await rm(stage, { recursive: true, force: true });
  }
}

async function copyPackage(local: LocalPackage, target: string): Promise<void> {
  const { folder, manifest } = local;
  await mkdir(target, { recursive: true });
  for (const entry of globSync([...(manifest.files ?? []), 'README.md', 'LICENSE'], { cwd: folder })) {
    const filter = (file: string): boolean => !file.endsWith('.tsbuildinfo');
    await cp(join(folder, entry), join(target, entry), { recursive: true, dereference: true, filter });
  }
  await writeFile(join(target, 'package.json'), JSON.stringify({ ...manifest, scripts: undefined }, null, 2));
  for (const name of manifest.bundleDependencies ?? []) {
    await copyPackage(dependencyOf(local, name), join(target, 'node_modules', name));
  }
}
