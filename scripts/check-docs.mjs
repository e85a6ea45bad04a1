// Checks the code samples and relative links of the given Markdown files, or of the whole manual.
// CONTRIBUTING.md describes the kinds of code fence.
import { existsSync, readdirSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { brokenLinks, readPage } from './docs/page.mjs';
import { SampleChecker } from './docs/samples.mjs';
import { root } from './workspaces.mjs';

function manual() {
  const inside = (dir) => (existsSync(dir) ? readdirSync(dir).map((name) => join(dir, name)) : []);
  const projects = ['packages', 'examples'].flatMap((dir) => inside(join(root, dir)));
  return [root, join(root, 'docs'), ...projects]
    .filter((dir) => !dir.endsWith('.md'))
    .flatMap(inside)
    .filter((file) => file.endsWith('.md'));
}

const files = process.argv.length > 2 ? process.argv.slice(2).map((file) => resolve(file)) : manual();
const missing = files.filter((file) => !existsSync(file));
if (missing.length > 0) {
  console.error(`No such file: ${missing.join(', ')}`);
  process.exit(2);
}

const checker = new SampleChecker();
process.once('exit', () => checker.close());
process.once('SIGINT', () => process.exit(130));

let problemCount = 0;
for (const file of files) {
  const page = readPage(file);
  const problems = [...brokenLinks(page), ...checker.check(page)].sort((a, b) => a.line - b.line);
  const name = relative(process.cwd(), file);
  if (problems.length === 0) console.log(`ok  ${name}`);
  for (const { line, message } of problems) console.log(`${name}:${line}: ${message}`);
  problemCount += problems.length;
}

const { compiled, parsed, ran } = checker.counts;
console.log(
  `Pages: ${files.length}. Samples compiled: ${compiled}, only parsed: ${parsed}, run: ${ran}. Problems: ${problemCount}.`,
);
process.exitCode = problemCount > 0 ? 1 : 0;
