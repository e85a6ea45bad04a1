#!/usr/bin/env node
// Old versions of Node must be able to parse this file, so it has no static import and no top-level await.
const [major, minor] = process.versions.node.split('.').map(Number);

if (major < 22 || (major === 22 && minor < 17)) {
  console.error(`Purvey needs Node 22.17 or later, and this is Node ${process.versions.node}.`);
  process.exitCode = 2;
} else {
  import('../dist/index.js').then(
    (cli) => cli.main(),
    (error) => {
      console.error(`The purvey command could not start: ${error.message}`);
      console.error('In a checkout of Purvey, run "npm run setup" first. Elsewhere, run "npm install".');
      process.exitCode = 2;
    },
  );
}
