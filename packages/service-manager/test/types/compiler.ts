import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2023,
  lib: ['lib.es2024.d.ts', 'lib.esnext.disposable.d.ts'],
  module: ts.ModuleKind.NodeNext,
  types: [],
  strict: true,
  experimentalDecorators: true,
  skipLibCheck: true,
  noEmit: true,
  noErrorTruncation: true,
};

export interface Message {
  line: number;
  text: string;
}

const parsed = new Map<string, ts.SourceFile | undefined>();

function pathOf(fixture: string): string {
  return fileURLToPath(new URL(`fixtures/${fixture}`, import.meta.url)).replaceAll('\\', '/');
}

/** Checks `source` as a program of its own, since a declaration of `Services` holds for a whole program. */
export function compile(
  source: string,
  options: ts.CompilerOptions = {},
): { errors: Message[]; instantiations: number } {
  const main = pathOf('main.ts');
  const host = ts.createCompilerHost(OPTIONS);
  const read = host.getSourceFile;
  host.getSourceFile = (path, version) => {
    if (path === main) return ts.createSourceFile(path, source, version);
    if (!parsed.has(path)) parsed.set(path, read(path, version));
    return parsed.get(path);
  };
  const program = ts.createProgram([main], { ...OPTIONS, ...options }, host);
  const file = program.getSourceFile(main)!;
  const errors = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
    ({ start = 0, messageText }) => ({
      line: file.getLineAndCharacterOfPosition(start).line + 1,
      text: ts.flattenDiagnosticMessageText(messageText, '\n'),
    }),
  );
  return { errors, instantiations: program.getInstantiationCount() };
}

/**
 * Where the compiler and a fixture disagree. The words after each expect-error directive must be part of an error
 * on the next line, so that a line cannot pass by failing for another reason.
 */
export function surprisesIn(fixture: string, options?: ts.CompilerOptions): string[] {
  const expected: Message[] = [];
  const lines = readFileSync(pathOf(fixture), 'utf8')
    .split('\n')
    .map((line, index) => {
      const text = /^\s*\/\/ @ts-expect-error (.+?)\s*$/.exec(line)?.[1];
      if (text) expected.push({ line: index + 2, text });
      return text ? '' : line;
    });
  const { errors } = compile(lines.join('\n'), options);
  const explains = (error: Message, { line, text }: Message): boolean =>
    error.line === line && error.text.includes(text);
  return [
    ...errors
      .filter(
        (error) =>
          !expected.some(
            (wanted) => wanted.line === error.line && errors.some((other) => explains(other, wanted)),
          ),
      )
      .map(({ line, text }) => `line ${line}: unexpected: ${text}`),
    ...expected
      .filter((wanted) => !errors.some((error) => explains(error, wanted)))
      .map(({ line, text }) => `line ${line}: no error with: ${text}`),
  ];
}
