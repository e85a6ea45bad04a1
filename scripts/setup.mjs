// Installs and builds whatever is missing; with the argument "bench", the benchmark's peers as well.
// It runs before the pinned Node exists, so it must work on Node 20. It writes only to stderr, which
// leaves stdout to the command that follows it.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

if (Number.parseInt(process.versions.node) < 20) {
  console.error(`Setting up Purvey needs Node 20 or later, and this is Node ${process.versions.node}.`);
  process.exit(1);
}

function npm(cwd, ...args) {
  // Warnings would be about the Node that is being replaced. Errors must show even under `npm --silent`.
  const all = [...args, '--loglevel=error'];
  const options = { cwd, stdio: ['ignore', process.stderr, process.stderr] };
  const cli = process.env.npm_execpath;
  const { status } = cli?.endsWith('npm-cli.js')
    ? spawnSync(process.execPath, [cli, ...all], options)
    : spawnSync('npm', all, options);
  if (status !== 0) {
    console.error(`"npm ${args.join(' ')}" failed.`);
    process.exit(status ?? 1);
  }
}

/** A hash of what decides an install in `dir`: its lockfile and the package.json of each project in it. */
function fingerprint(dir) {
  const lockfile = readFileSync(join(dir, 'package-lock.json'), 'utf8');
  const manifests = Object.keys(JSON.parse(lockfile).packages)
    .filter((folder) => !folder.includes('node_modules'))
    .map((folder) => join(dir, folder, 'package.json'))
    .map((file) => (existsSync(file) ? readFileSync(file, 'utf8') : ''));
  return createHash('sha256')
    .update([lockfile, ...manifests].join('\n'))
    .digest('hex');
}

/** Installs in `dir`, unless that was already done for its present dependencies. */
function install(dir, message) {
  const modules = join(dir, 'node_modules');
  const stamp = join(modules, '.installed-lockfile');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === fingerprint(dir)) return;
  console.error(message);
  npm(dir, existsSync(modules) ? 'install' : 'ci', '--include=dev', '--no-audit', '--no-fund');
  writeFileSync(stamp, fingerprint(dir));
}

install(
  '.',
  'Installing the dependencies and Node 24 into node_modules, then building. This takes a minute or two.',
);

// The package `node` fetches its binary in an install script, which an earlier install may have skipped.
if (!['node', 'node.exe'].some((name) => existsSync(join('node_modules/node/bin', name)))) {
  console.error('Fetching Node 24 into node_modules.');
  npm('.', 'rebuild', 'node', '--ignore-scripts=false');
}

if (process.argv[2] === 'bench') install('bench', 'Installing the peers into bench/node_modules.');

console.error('Building what has changed.');
npm('.', 'run', 'build');
