import type { ConfigWarning } from '@purvey/application';
import type { Problem } from '@purvey/service-manager';
import type { Context } from '../context.js';
import { counted, printable } from '../describe.js';
import { FINE, PROBLEMS } from '../failure.js';
import type { Framework } from '../framework.js';
import { rehearse, type Skipped } from '../rehearsal.js';

export interface CheckOptions {
  /** Also creates the services, if there is no problem. */
  boot?: boolean;
  /** Loads the application with the option `strict`. */
  strict?: boolean;
}

interface Findings {
  purvey: Framework;
  problems: readonly Problem[];
  warnings: readonly ConfigWarning[];
  /** How far the check got. */
  stage: 'config' | 'wiring' | 'boot';
  unchecked: string[];
  skipped: Skipped[];
}

/** Reports every problem and warning about the config and the wiring. */
export async function check(context: Context, options: CheckOptions): Promise<number> {
  const { terminal, project, json } = context;
  const { boot } = options;
  const { purvey, stage, unchecked, warnings, ...found } = await examine(context, options);
  const problems = found.problems.map(({ code, path, message }) => ({
    code,
    path: path.map(purvey.nameLabel),
    message: project.masked(message),
  }));
  const skipped = found.skipped.map(({ name, reason }) => ({ name, reason: project.masked(reason) }));
  const ok = problems.length === 0;
  if (json) {
    terminal.json({ ok, stage, problems, warnings, unchecked, skipped });
    return ok ? FINE : PROBLEMS;
  }

  const paragraph = (
    colour: 'red' | 'yellow',
    { code, message }: { code: string; message: string },
  ): string => {
    const text = message.startsWith('[') ? message : `[${code}] ${message}`;
    const [headline = '', ...details] = text.split('\n').map(printable);
    return [terminal.paint(colour, headline), ...details].join('\n');
  };
  // A strict application has its warnings among the problems.
  const mere = warnings.filter(({ message }) => !found.problems.some((each) => each.message === message));
  const paragraphs = [
    ...problems.map((each) => paragraph('red', each)),
    ...mere.map((each) => paragraph('yellow', each)),
  ];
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

  if (mere.length > 0) paragraphs.push(`${counted(mere.length, 'warning')}, which --strict would fail on.`);

  const verdict = ok ? 'No problems.' : `${counted(problems.length, 'problem')}.`;
  terminal.print([...paragraphs, terminal.paint(ok ? 'green' : 'red', verdict)].join('\n\n'));
  return ok ? FINE : PROBLEMS;
}

async function examine({ project, terminal }: Context, { boot, strict }: CheckOptions): Promise<Findings> {
  let loaded;
  try {
    loaded = await project.load(strict ? { strict } : {});
  } catch (error) {
    const mistakes = project.mistakesIn(error);
    if (!mistakes) throw error;
    return { ...mistakes, stage: 'config', warnings: [], unchecked: [], skipped: [] };
  }

  const { app, purvey } = loaded;
  // The application may run on an older copy of Purvey, which has no warnings.
  const { problems, unchecked, warnings = [] } = await terminal.aside(async () => app.check());
  if (!boot || problems.length > 0) {
    return {
      purvey,
      stage: 'wiring',
      problems,
      warnings,
      unchecked: unchecked.map(purvey.nameLabel),
      skipped: [],
    };
  }
  return {
    purvey,
    stage: 'boot',
    warnings,
    unchecked: [],
    ...(await terminal.aside(() => rehearse(loaded))),
  };
}
