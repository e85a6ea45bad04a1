import { readdirSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import type { Layer } from '../config/layer.js';
import { isList, pathText, rewrite } from '../config/values.js';
import { type ConfigDirectory, DATA_FORMATS, SCRIPT_FORMATS } from '../files/directory.js';
import { decode, readBytes } from '../files/text.js';
import type { ConfigContext, ConfigWarning } from '../types.js';
import { usualEnvironment } from './environment.js';
import { entriesOf, kindOf, type Shape } from './shape.js';
import { isMisspelling } from './spelling.js';
import { hasPlaceholder } from './values.js';
import { warning } from './warning.js';

/** What other tools call the file that every environment reads. */
const GLOBAL_NAMES =
  /^(defaults?|config|configuration|base|common|shared|app|application|settings|appsettings)$/;
const SAMPLE = /\b(example|sample|template|dist|schema|bak|backup|old|orig|copy)\b/;

/** The files and folders that look meant to be read, and are not. */
export function unreadFiles(
  directory: ConfigDirectory,
  { environment, baseDir }: ConfigContext,
  shape: Shape,
): ConfigWarning[] {
  const usual = usualEnvironment(environment);
  const stages = ['global', environment.toLowerCase(), 'local'];
  const stageFor = (word: string): string | undefined =>
    usual !== undefined && usualEnvironment(word) === usual
      ? environment
      : stages.find((stage) => word === stage || (word !== 'locale' && isMisspelling(word, stage, 5)));

  /** The name under which a file would be read, if it seems meant to be. */
  function meantName(file: string): string | undefined {
    const name = basename(file)
      .toLowerCase()
      .replace(/\.txt$/, '');
    const [extension, stem] = [extname(name).slice(1), basename(name, extname(name))];
    const format =
      [...DATA_FORMATS, ...SCRIPT_FORMATS].find((each) => each === extension) ??
      ['yaml', 'json', 'toml'].find(
        (each) => /^(?!html|jsonl)[a-z]+$/.test(extension) && isMisspelling(extension, each),
      );
    if (format === undefined || SAMPLE.test(stem)) return undefined;

    const [, start = '', last = ''] = /^(?:(.*)[._-])?(.*)$/s.exec(stem) ?? [];
    const isData = DATA_FORMATS.includes(format);
    // `load-test.yaml` is more likely another environment than a file for `test`.
    const stage = (isData && last !== 'test') || !/[_-]/.test(stem) ? stageFor(last) : undefined;
    if (stage !== undefined) return `${start && `${start}.`}${stage}.${format}`;
    // The stage comes last in a name that is read. `dev-users.json` is more likely data than a layer.
    const [, first = '', rest] = /^(\w+(?=\.)|global(?=[_-])).(.+)$/.exec(stem) ?? [];
    const leading = isData && usualEnvironment(last) === undefined ? stageFor(first) : undefined;
    if (leading !== undefined) return `${rest}.${leading}.${format}`;
    // Scripts import each other, and the root of a project has files of many tools.
    if (/^defaults?$/.test(last) || (isData && directory.dir !== baseDir && GLOBAL_NAMES.test(stem)))
      return `global.${format}`;
    const isSection = isData && shape.keys.has(stem) && /^\w+$/.test(stem);
    return isSection &&
      new RegExp(`^(${stem}:|\\[${stem}[.\\]]|\\{?\\s{0,4}"${stem}":)`, 'm').test(textOf(file))
      ? `${stem}.global.${format}`
      : undefined;
  }

  function isMeantFolder(folder: string, names: readonly string[]): boolean {
    const name = basename(folder).toLowerCase();
    const formats = name === 'autoload' ? [...DATA_FORMATS, ...SCRIPT_FORMATS] : DATA_FORMATS;
    const files = names.filter((each) => formats.includes(extname(each).slice(1)));
    if (files.length === 0 || directory.dir === baseDir) return false;
    if (/^autoload$|\.d$/.test(name) || stageFor(name) !== undefined) return true;
    return files.some((each) => stages.includes(each.split('.').at(-2) ?? ''));
  }

  const unread: [file: string, fix: string][] = [];
  for (const file of directory.unread(environment)) {
    const names = namesIn(file);
    const meant = names ? undefined : meantName(file);
    if (meant !== undefined) unread.push([file, `rename it to ${meant}.`]);
    else if (names && isMeantFolder(file, names))
      unread.push([
        file,
        `move its files up into ${directory.label(directory.dir)}, named as NAME.global.yaml or NAME.${environment}.yaml.`,
      ]);
  }
  for (const dir of usual === undefined ? [] : new Set([baseDir, directory.dir])) {
    const names = namesIn(dir) ?? [];
    for (const name of names) {
      const [, before, word = '', after] = /^\.env(\.local)?\.(\w+)(\.local)?$/.exec(name) ?? [];
      const meant = `.env.${environment}${before ?? after ?? ''}`;
      if (usualEnvironment(word) === usual && !names.includes(meant))
        unread.push([join(dir, name), `rename it to ${meant}.`]);
    }
  }
  if (unread.length === 0) return [];

  // A file that another imports, or names as a value, is read after all.
  const texts = directory.layerFiles(environment).map(textOf);
  const isNamed = (file: string): boolean => {
    const stem = basename(file, extname(file));
    const mentions = [
      `/${stem}.`,
      `/${stem}/`,
      `/${stem}'`,
      `/${stem}"`,
      ...(extname(file) ? [basename(file)] : []),
    ];
    return texts.some((text) => {
      const code = text.replace(/(^|\s)(#|\/\/).*/g, '');
      return dirname(file) === directory.dir && mentions.some((mention) => code.includes(mention));
    });
  };
  return unread.flatMap(([path, fix]) => {
    const file = directory.label(path);
    const what = `${file} looks like config, but is not read in the environment "${environment}".`;
    return isNamed(path) ? [] : warning({ code: 'UNREAD_FILE', file, key: file, what, fix });
  });
}

/** The `local` files that reach an environment that they were not written for. */
export function localOverrides(layers: readonly Layer[], environment: string): ConfigWarning[] {
  const usual = usualEnvironment(environment);
  const setForTests = new Map<string, { file: string; value: unknown }>();

  return layers.flatMap(({ source: { name: file }, data }) => {
    const [, stage, before = ''] = basename(file).toLowerCase().split('.').reverse();
    const named = usualEnvironment(before);
    if (stage === 'local' && named !== undefined && named !== usual) {
      const what = `${file} is applied in the environment "${environment}", as every local file is.`;
      const fix = `rename it to local.${before}${extname(file)}, which only that environment reads.`;
      return warning({ code: 'LOCAL_OVERRIDE', file, key: file, what, fix });
    }
    if (usual !== 'test' || named === usual || (stage !== 'local' && stage !== environment.toLowerCase()))
      return [];

    const found: ConfigWarning[] = [];
    rewrite(data, (value, path) => {
      if (entriesOf(value).length > 0) return value;
      const key = pathText(path);
      const forTests = setForTests.get(key);
      if (stage !== 'local') setForTests.set(key, { file, value });
      else if (forTests && forTests.value !== value && !isList(value) && kindOf(value) !== 'table')
        found.push(beaten(file, key, forTests.file, `local.development${extname(file)}`));
      return undefined;
    });
    return found;
  });
}

/** The variables in force that hold `${NAME}`, or that a `local` file took from the file for tests. */
export function doubtfulVariables(
  directory: ConfigDirectory,
  { environment, env }: ConfigContext,
): ConfigWarning[] {
  const settings = Map.groupBy(directory.settings, ({ name }) => name);
  return [...settings].flatMap(([key, all]) => {
    const { file, stage, value, isLiteral } = all.at(-1) as (typeof all)[number];
    if (env[key] !== value) return [];
    const forTests = all.findLast((each) => each.stage === environment);
    if (usualEnvironment(environment) === 'test' && stage === 'local' && forTests && forTests.value !== value)
      return beaten(file, key, forTests.file, '.env.development.local');
    if (isLiteral || !hasPlaceholder(value, env)) return [];
    const what = `${key} names another variable, which is not expanded and stays as text.`;
    const fix = 'write the value out, or put it in single quotes if the text is meant.';
    return warning({ code: 'UNEXPANDED_VARIABLE', file, key, what, fix });
  });
}

function beaten(file: string, key: string, forTests: string, better: string): ConfigWarning {
  const what = `${file} overrides "${key}" of ${forTests}, so tests run with this machine's own value.`;
  return warning({
    code: 'LOCAL_OVERRIDE',
    file,
    key,
    what,
    fix: `move it to ${better}, which tests do not read.`,
  });
}

/** The names in a folder, or `undefined` for a file. */
function namesIn(path: string): string[] | undefined {
  try {
    return readdirSync(path).sort();
  } catch {
    return undefined;
  }
}

function textOf(file: string): string {
  try {
    return decode(readBytes(file));
  } catch {
    // What cannot be read is no evidence either way.
    return '';
  }
}
