// Compares the built packages' public API with the reports in api/, or with --update rewrites them.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { spawnSync } from 'node:child_process';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import ts from 'typescript';
import { packages, root } from './workspaces.mjs';

const committed = join(root, 'api');
const scratch = mkdtempSync(join(tmpdir(), 'purvey-api-'));
process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));

function extractorConfig(dir, types) {
  const { options } = ts.parseJsonConfigFileContent({ extends: './tsconfig.base.json' }, ts.sys, root);
  const compilerOptions = {
    module: 'NodeNext',
    lib: options.lib.map(libName),
    types: ['node'],
    strict: true,
  };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(dir, 'package.json'),
    configObject: {
      projectFolder: dir,
      mainEntryPointFilePath: join(dir, types),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: { compilerOptions: { ...compilerOptions, skipLibCheck: true }, files: [types] },
      },
      apiReport: {
        enabled: true,
        reportFileName: 'report',
        reportFolder: scratch,
        reportTempFolder: scratch,
        // A type that a public signature mentions is part of the API, whether it is exported or not.
        includeForgottenExports: true,
      },
    },
  });
}

const libName = (file) => file.replace(/^lib\.|\.d\.ts$/g, '');

// API Extractor leaves out what a package adds to another's interfaces, such as its config keys.
function augmentations(program, dir) {
  const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
  return program
    .getSourceFiles()
    .filter((file) => file.fileName.startsWith(join(dir, 'dist')))
    .flatMap((file) =>
      file.statements
        .filter((node) => ts.isModuleDeclaration(node))
        .filter((node) => ts.isStringLiteral(node.name) || node.flags & ts.NodeFlags.GlobalAugmentation)
        .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, file)),
    )
    .sort();
}

function report(name, dir, types) {
  const config = extractorConfig(dir, types);
  const compilerState = CompilerState.create(config);
  const { succeeded } = Extractor.invoke(config, {
    compilerState,
    localBuild: true,
    messageCallback: (message) => (message.handled = message.logLevel !== 'error'),
  });
  if (!succeeded) throw new Error(`API Extractor could not read ${name}. Is it built?`);
  const extracted = readFileSync(join(scratch, 'report.api.md'), 'utf8');
  const declarations = extracted
    .slice(extracted.indexOf('```ts') + '```ts'.length, extracted.lastIndexOf('```'))
    .replace(/^ *\/\/ (@public$|\(No @packageDocumentation.*)\n/gm, '')
    .trim();
  const body = [declarations, ...augmentations(compilerState.program, dir)].join('\n\n');
  return `# ${name}\n\nWritten by \`npm run update:api\`.\n\n\`\`\`ts\n${body}\n\`\`\`\n`;
}

const fresh = process.argv.includes('--update') ? committed : join(scratch, 'api');
const reports = new Map();
for (const { folder, dir, manifest } of packages) {
  for (const [subpath, { types }] of Object.entries(manifest.exports)) {
    const suffix = subpath.slice(1);
    // What the packages share under this path is no promise to users.
    if (types && subpath !== './internals')
      reports.set(`${folder}${suffix.replaceAll('/', '-')}.md`, report(manifest.name + suffix, dir, types));
  }
}
mkdirSync(fresh, { recursive: true });
for (const file of readdirSync(fresh)) if (!reports.has(file)) rmSync(join(fresh, file));
for (const [file, text] of reports) writeFileSync(join(fresh, file), text);

if (fresh === committed) {
  console.log(`Wrote ${reports.size} reports to api/.`);
} else {
  const diff = spawnSync('git', ['--no-pager', 'diff', '--no-index', '--', committed, fresh], {
    stdio: 'inherit',
  });
  if (diff.status === 0) console.log(`The public API matches the ${reports.size} reports in api/.`);
  else
    console.error(
      'The public API differs from api/. If that is meant, run "npm run update:api" and commit the result.',
    );
  process.exitCode = diff.status === 0 ? 0 : 1;
}
