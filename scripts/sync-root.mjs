// Keeps the root package in step with the packages that it bundles: their versions, their third-party
// dependencies and their copies of the licence. With --check it changes nothing, and fails if it would.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { packages, readManifest, root } from './workspaces.mjs';

const manifests = packages.map(({ manifest }) => manifest);
const own = Object.fromEntries(manifests.map(({ name, version }) => [name, `^${version}`]));
const sorted = (table) =>
  Object.fromEntries(Object.entries(table).sort(([a], [b]) => a.localeCompare(b, 'en')));

function thirdParty(field) {
  const ranges = {};
  for (const manifest of manifests) {
    for (const [name, range] of Object.entries(manifest[field] ?? {})) {
      if (name in own) continue;
      if ((ranges[name] ??= range) !== range) {
        throw new Error(
          `${manifest.name} wants ${name} ${range}, and another package wants ${ranges[name]}.`,
        );
      }
    }
  }
  return ranges;
}

// Only the service manager's peers are for everyone: an application need not have a database.
const required = manifests.find(({ name }) => name === '@purvey/service-manager').peerDependencies;
const peers = sorted(thirdParty('peerDependencies'));
const optional = Object.keys(peers).filter((name) => !(name in required));

const manifest = {
  ...readManifest(root),
  version: manifests[0].version,
  dependencies: sorted({ ...own, ...thirdParty('dependencies') }),
  bundleDependencies: Object.keys(sorted(own)),
  peerDependencies: peers,
  peerDependenciesMeta: Object.fromEntries(optional.map((name) => [name, { optional: true }])),
};

// npm bundles everything that a bundled package depends on, which would ship a private Fastify and an
// esbuild for one platform. It stops at a dependency that is also a devDependency, so each is listed as both.
// Only js-tokens is let into the bundle. Vitest and Babel each bring another version, and npm would then take the
// version that we need for bundled, and leave its folder empty.
function withMirroredDependencies(manifest) {
  const mirrored = Object.entries(manifest.dependencies ?? {}).filter(
    ([name]) => !(name in own) && name !== 'js-tokens',
  );
  if (mirrored.length === 0) return manifest;
  return {
    ...manifest,
    devDependencies: sorted({ ...manifest.devDependencies, ...Object.fromEntries(mirrored) }),
  };
}

const json = (value) => `${JSON.stringify(value, null, 2)}\n`;
const licence = readFileSync(join(root, 'LICENSE'), 'utf8');
const wanted = [
  [join(root, 'package.json'), json(manifest)],
  ...packages.map(({ dir, manifest }) => [
    join(dir, 'package.json'),
    json(withMirroredDependencies(manifest)),
  ]),
  ...packages.map(({ dir }) => [join(dir, 'LICENSE'), licence]),
];

for (const [file, text] of wanted) {
  if (existsSync(file) && readFileSync(file, 'utf8') === text) continue;
  if (process.argv.includes('--check')) {
    console.error(`${relative(root, file)} is out of step. Run "npm run sync".`);
    process.exitCode = 1;
  } else {
    writeFileSync(file, text);
  }
}
