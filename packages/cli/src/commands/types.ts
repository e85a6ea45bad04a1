import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Context } from '../context.js';
import { counted, printable } from '../describe.js';
import { CANNOT_RUN, Failure, FINE, PROBLEMS } from '../failure.js';
import { unrelatedPlugins } from '../types/assertions.js';
import { Compilation } from '../types/compilation.js';
import { configSchema } from '../types/config-schema.js';
import { sectionsOf } from '../types/sections.js';
import type { Untyped } from '../types/service-types.js';
import { HEADER, typesFile } from '../types/types-file.js';
import { readWiring } from '../types/wiring.js';

export interface TypesOptions {
  output?: string;
  check?: boolean;
  watch?: boolean;
}

const SCHEMA_FILE = 'purvey.schema.json';

/** Writes the application's types and the schema of its config files or, with `check`, says whether they are stale. */
export async function types(context: Context, options: TypesOptions): Promise<number> {
  const { project, terminal, json } = context;
  const folder = dirname(project.file());
  const given = options.output === undefined ? undefined : resolve(options.output);
  const compilation = new Compilation(given ? dirname(given) : folder);
  const output = given ?? compilation.defaultOutput();
  const schema = join(folder, SCHEMA_FILE);
  checkOutput(output);
  if (options.watch) return (await import('../types/watch.js')).watch(context, output, schema);

  // Strictly loaded, one misspelt export would leave nothing to write.
  const loaded = await project.load({ strict: false });
  const { wiring, sections, file } = await terminal.aside(async () => {
    const wiring = await readWiring(loaded);
    const sections = sectionsOf(loaded, wiring);
    return {
      wiring,
      sections,
      file: await typesFile({ loaded, wiring, sections, compilation, folder, output }),
    };
  });
  const texts = new Map([[output, file.text]]);
  if (loaded.options.configDir !== undefined)
    texts.set(schema, `${JSON.stringify(configSchema(loaded, wiring, sections, file.names), null, 2)}\n`);

  const outdated = [...texts].filter(([path, text]) => !holds(path, text));
  for (const [path, text] of options.check ? [] : outdated) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }

  const changed = outdated.map(([path]) => shown(path));
  const problems = [...wiring.failures, ...unrelatedPlugins(wiring)].map((failure) =>
    project.masked(failure),
  );
  const ok = problems.length === 0 && !(options.check && changed.length > 0);
  if (!compilation.includes(output))
    terminal.warn(
      `${shown(compilation.path ?? '')} does not include ${shown(output)}. Add it there, or use --output.`,
    );
  if (json) {
    const files = [...texts.keys()].map(shown);
    terminal.json({
      ok,
      files,
      [options.check ? 'stale' : 'written']: changed,
      untyped: file.untyped,
      problems,
    });
    return ok ? FINE : PROBLEMS;
  }

  const verdict =
    changed.length === 0
      ? 'The types are up to date.'
      : options.check
        ? `Stale or missing: ${changed.join(', ')}. Run "purvey types".`
        : `Wrote ${changed.join(' and ')}, for ${counted(file.names.length, 'service')}.`;
  const paragraphs = [
    ...problems.map((problem) => problem.split('\n').map(printable).join('\n')),
    ...(options.check ? [] : untypedText(file.untyped)),
    terminal.paint(ok ? 'green' : 'red', verdict),
  ];
  terminal.print(paragraphs.join('\n\n'));
  return ok ? FINE : PROBLEMS;
}

function checkOutput(output: string): void {
  // With skipLibCheck, the compiler would pass over the assertions in a declaration file.
  if (!/(?<!\.d)\.[cm]?ts$/.test(output))
    throw new Failure(
      `The output must be a .ts file, and not a .d.ts file, but is ${shown(output)}.`,
      CANNOT_RUN,
    );
  // A merge conflict may have put its marker above the header.
  const text = existsSync(output) ? readFileSync(output, 'utf8') : '';
  if (text.trim() !== '' && !text.includes(HEADER)) {
    const fix = 'move it, or choose another file with --output.';
    throw new Failure(`${shown(output)} was not written by "purvey types".\n  Fix: ${fix}`, CANNOT_RUN);
  }
}

/** Line endings are Git's to choose, and the layout of JSON a formatter's. */
function holds(path: string, text: string): boolean {
  if (!existsSync(path)) return false;
  const present = readFileSync(path, 'utf8').replaceAll('\r\n', '\n');
  try {
    return (
      present === text || (path.endsWith('.json') && isDeepStrictEqual(JSON.parse(present), JSON.parse(text)))
    );
  } catch {
    return false;
  }
}

function untypedText(untyped: Untyped[]): string[] {
  if (untyped.length === 0) return [];
  const lines = untyped.map(({ name, fix }) => `\n  ${printable(name)}: ${fix}`).join('');
  return [`These have no visible type, so they are unknown unless you declare them by hand:${lines}`];
}

function shown(path: string): string {
  return relative(process.cwd(), path);
}
