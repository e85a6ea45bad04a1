import { writeFile } from 'node:fs/promises';
import { extname } from 'node:path';
import type { Context } from '../context.js';
import { FINE } from '../failure.js';
import { foldAliases } from '../graph/aliases.js';
import { toDot } from '../graph/dot.js';
import { drawingOf } from '../graph/drawing.js';
import { toHtml } from '../graph/html.js';
import { toMermaid } from '../graph/mermaid.js';

export const FORMATS = ['mermaid', 'dot', 'json', 'html'] as const;

export interface GraphOptions {
  format?: (typeof FORMATS)[number];
  output?: string;
}

const PICTURES = { mermaid: toMermaid, dot: toDot, html: toHtml };

/** Writes the graph of services. Without a format, the output file's extension chooses one. */
export async function graph({ project, terminal, json }: Context, options: GraphOptions): Promise<number> {
  const { output } = options;
  const implied = json ? 'json' : FORMATS.find((format) => extname(output ?? '') === `.${format}`);
  const format = options.format ?? implied ?? 'mermaid';

  const { app } = await project.load();
  const wiring = await project.graph();
  const { problems } = await terminal.aside(async () => app.check());
  const masked = problems.map((problem) => ({
    code: problem.code,
    message: project.masked(problem.message),
  }));
  const shown = format === 'html' ? foldAliases(wiring) : wiring;
  const text =
    format === 'json' ? JSON.stringify(wiring, null, 2) : await PICTURES[format](drawingOf(shown, masked));

  if (output === undefined) terminal.print(text);
  else {
    await writeFile(output, `${text}\n`);
    terminal.warn(`Wrote ${output}.`);
  }
  return FINE;
}
