import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { ROOT, type Sandbox } from './sandbox.js';

// This package's own `typescript` is version 7, which has another API.
const ts = createRequire(join(ROOT, 'package.json'))('typescript');
const TSC_7 = join(ROOT, 'packages/cli/node_modules/typescript/bin/tsc');

export const TSCONFIG = readFileSync(join(ROOT, 'packages/cli/template/tsconfig.json'), 'utf8');

const libraries = new Map();

/** TypeScript 6 runs in this process, where the libraries need parsing only once. */
function errorsOf6(sandbox: Sandbox): string {
  const config = JSON.parse(readFileSync(sandbox.path('tsconfig.json'), 'utf8'));
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, sandbox.folder);
  const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => sandbox.folder };
  const parse = host.getSourceFile;
  host.getSourceFile = (path: string, version: unknown) => {
    if (!relative(sandbox.folder, path).startsWith('..')) return parse(path, version);
    if (!libraries.has(path)) libraries.set(path, parse(path, version));
    return libraries.get(path);
  };
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(ts.createProgram(fileNames, options, host)), host);
}

export async function errorsOf7(sandbox: Sandbox): Promise<string> {
  const { stdout, stderr } = await sandbox.node([TSC_7, '--pretty', 'false']);
  return stdout + stderr;
}

/** What TypeScript 6 and TypeScript 7 report for the sandbox's tsconfig.json. */
export async function compilerErrors(sandbox: Sandbox): Promise<[six: string, seven: string]> {
  const seven = errorsOf7(sandbox);
  return [errorsOf6(sandbox), await seven];
}
