import type { Problem } from '@purvey/service-manager';
import type { Context } from '../context.js';
import { counted, printable } from '../describe.js';
import { FINE, PROBLEMS } from '../failure.js';
import type { Framework } from '../framework.js';
import { rehearse, type Skipped } from '../rehearsal.js';

interface Findings {
  purvey: Framework;
  problems: readonly Problem[];
  /** How far the check got. */
  stage: 'config' | 'wiring' | 'boot';
  unchecked: string[];
  skipped: Skipped[];
}

/** Reports every config and wiring problem. With `boot`, and none of those, it also creates the services. */
export async function check(context: Context, boot: boolean): Promise<number> {
  const { terminal, project, json } = context;
  const { purvey, stage, unchecked, ...found } = await examine(context, boot);
  const problems = found.problems.map(({ code, path, message }) => ({
    code,
    path: path.map(purvey.nameLabel),
    message: project.masked(message),
  }));
  const skipped = found.skipped.map(({ name, reason }) => ({ name, reason: project.masked(reason) }));
  const ok = problems.length === 0;
  if (json) {
    terminal.json({ ok, stage, problems, unchecked, skipped });
    return ok ? FINE : PROBLEMS;
  }

  const paragraphs = problems.map(({ code, message }) => {
    const text = message.startsWith('[') ? message : `[${code}] ${message}`;
    const [headline = '', ...details] = text.split('\n').map(printable);
    return [terminal.paint('red', headline), ...details].join('\n');
  });
  const note = (heading: string, lines: string[]): void => {
    const indented = lines.map((line) => `\n  ${printable(line)}`).join('');
    if (lines.length > 0) paragraphs.push(terminal.paint('yellow', heading) + indented);
  };
  note(`Could not see into the factories of these${boot ? '' : ' (--boot runs them)'}:`, unchecked);
  note(
    'Not created:',
    skipped.map(({ name, reason }) => `${name}: ${reason}`),
  );
  if (stage === 'config') paragraphs.push('The wiring can be checked only once the config loads.');
  else if (boot && stage === 'wiring') paragraphs.push('No service was created, because of these problems.');

  const verdict = ok ? 'No problems.' : `${counted(problems.length, 'problem')}.`;
  terminal.print([...paragraphs, terminal.paint(ok ? 'green' : 'red', verdict)].join('\n\n'));
  return ok ? FINE : PROBLEMS;
}

async function examine({ project, terminal }: Context, boot: boolean): Promise<Findings> {
  let loaded;
  try {
    loaded = await project.load();
  } catch (error) {
    const mistakes = project.mistakesIn(error);
    if (!mistakes) throw error;
    return { ...mistakes, stage: 'config', unchecked: [], skipped: [] };
  }

  const { app, purvey } = loaded;
  const { problems, unchecked } = await terminal.aside(async () => app.check());
  if (!boot || problems.length > 0) {
    return { purvey, stage: 'wiring', problems, unchecked: unchecked.map(purvey.nameLabel), skipped: [] };
  }
  return { purvey, stage: 'boot', unchecked: [], ...(await terminal.aside(() => rehearse(loaded))) };
}
