import { dirname } from 'node:path';
import ts from 'typescript';

/** Type-checks many small programs, parsing each library's declarations only once. */
export class Compiler {
  #scratch;
  #libraries = new Map();

  /** Files under `scratch` are samples: they change, so they are never cached. */
  constructor(scratch) {
    this.#scratch = scratch;
  }

  /** The errors in `files`, compiled as one program with the options in the file `tsconfig`. */
  check(files, tsconfig) {
    const read = ts.readConfigFile(tsconfig, ts.sys.readFile);
    if (read.error) return [describe(read.error)];
    const config = ts.parseJsonConfigFileContent(read.config, ts.sys, dirname(tsconfig), {}, tsconfig);
    const options = { ...config.options, noEmit: true };

    const host = ts.createCompilerHost(options);
    const parse = host.getSourceFile;
    host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
    host.getSourceFile = (name, ...rest) => {
      if (name.startsWith(this.#scratch)) return parse(name, ...rest);
      if (!this.#libraries.has(name)) this.#libraries.set(name, parse(name, ...rest));
      return this.#libraries.get(name);
    };

    const program = ts.createProgram(files, options, host);
    const samples = files.map((file) => program.getSourceFile(file));
    return [
      ...config.errors,
      ...program.getOptionsDiagnostics(),
      ...samples.flatMap((sample) => program.getSyntacticDiagnostics(sample)),
      ...samples.flatMap((sample) => program.getSemanticDiagnostics(sample)),
    ].map(describe);
  }
}

/** The syntax errors in a piece of TypeScript or JavaScript. */
export function syntaxErrors(code) {
  return ts.transpileModule(code, { reportDiagnostics: true }).diagnostics.map(describe);
}

/**
 * Samples with equal keys can share a program without changing each other's types: they import the same
 * modules and augment none. A sample that augments one has no key.
 */
export function sharingKey(code) {
  if (/\bdeclare\s+(module|global)\b/.test(code)) return undefined;
  const imports = ts.preProcessFile(code).importedFiles.map((file) => file.fileName);
  return [...new Set(imports)].sort().join(' ');
}

function describe({ file, start, code, messageText }) {
  return {
    file: file?.fileName,
    line: file ? file.getLineAndCharacterOfPosition(start ?? 0).line + 1 : 0,
    message: `TS${code}: ${ts.flattenDiagnosticMessageText(messageText, '\n  ')}`,
  };
}
