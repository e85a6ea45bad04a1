// Installs and builds whatever is missing. It runs before the pinned Node exists, so it must work on Node 20.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

if (Number.parseInt(process.versions.node) < 20) {
  console.error(`Setting up Purvey needs Node 20 or later, and this is Node ${process.versions.node}.`);
  process.exit(1);
}

function npm(...args) {
  const cli = process.env.npm_execpath;
  const { status } = cli
    ? spawnSync(process.execPath, [cli, ...args], { stdio: 'inherit' })
    : spawnSync('npm', args, { stdio: 'inherit' });
  if (status !== 0) {
    console.error(`"npm ${args.join(' ')}" failed.`);
    process.exit(status ?? 1);
  }
}

const stamp = 'node_modules/.installed-lockfile';
const lockfile = () => createHash('sha256').update(readFileSync('package-lock.json')).digest('hex');

if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== lockfile()) {
  console.log('Installing the dependencies and Node 24 into node_modules. This takes a minute or two.');
  npm(existsSync('node_modules') ? 'install' : 'ci', '--include=dev', '--no-audit', '--no-fund');
  writeFileSync(stamp, lockfile());
}

console.log('Building what has changed.');
npm('run', '--silent', 'build');
