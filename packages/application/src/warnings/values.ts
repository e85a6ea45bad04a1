import { lastWritten, type Layer } from '../config/layer.js';
import {
  isList,
  isPlainObject,
  own,
  type Path,
  pathText,
  rewrite,
  type Table,
  wordsOf,
} from '../config/values.js';
import type { Doubt } from '../files/doubts.js';
import type { ConfigWarning, Variables } from '../types.js';
import { type Kind, kindOf, type Shape } from './shape.js';
import { warning, type WarningCode } from './warning.js';

/** What a layer's values are judged by. */
export interface Surroundings {
  readonly shape: Shape;
  /** The layers beneath, as they were written. */
  readonly lower: readonly Layer[];
  /** The merged config, after schemas. */
  readonly config: Table;
  readonly env: Variables;
}

const BOOLEAN_TEXT = /^(true|false|yes|no|y|n|on|off|enabled?|disabled?|0|1)$/i;
/** Keys that are flags even where no default says so. */
const FLAG_KEY = /^(enabled|disabled)$/;
/** Keys under which `no` is Norwegian or `off` is one of several levels. */
const TEXT_KEY =
  /\b(lang|language|locale|country|region|fallback|code|state|level|log|logging|policy|restart)\b|(?<!\b(maintenance|debug|dark|test|demo|strict|only) )mode\b/;
const VERSION_KEY = /\b(version|release|revision|tag|sdk|api|node|python|ruby|php|go)s?\b/;
const AMOUNT_KEY =
  /\b(price|cost|fee|rate|ratio|amount|total|tax|vat|discount|shipping|factor|multiplier|weight|min|max|limit|threshold|percent|scale|timeout|delay|interval|seconds|eur|usd|gbp)s?\b/;

const TIME_KEY = /\b(hour|minute|second|day|month)s?\b/;

const CHANGES: Partial<Record<Doubt['kind'], string>> = {
  digits: 'is read as a number, which cannot hold all of its digits',
  exponent: 'is read as a number with an exponent',
  plus: 'is read as a number, which drops its "+"',
  leadingZero: 'is read as a number, which drops its leading zero',
  trailingZero: 'is read as a number, which drops its last zero',
  spelling: 'is read as a number, which changes how it is spelt',
  key: 'is a key that is not read as text, which changes how it is spelt',
};

const CAPITALS = /^[A-Z][A-Z\d_]+$/;
/** The ways to name a variable, each with the names that are surely one even if it is not set. */
const PLACEHOLDERS: [form: RegExp, sureName: RegExp][] = [
  [/\$\{(?:env:)?(\w+)(?:[:?-][^{}]*)?\}/g, CAPITALS],
  [/\$\{\{ *(?:env\.)?(\w+) *\}\}/g, CAPITALS],
  [/%env\((?:\w+:)*(\w+)\)%/g, CAPITALS],
  [/^(?:process\.env\.|env\(['"]?)(\w+)['"]?\)?$/g, CAPITALS],
  // A password may have "$" anywhere, so this one must stand as a part of a path or URL does.
  [/(?<=^|[/:@])\$(\w+)(?=$|[/:@])/g, /^[A-Z]+(_[A-Z\d]+)+$/],
];

/** Whether text names a variable. One in lower case is taken for a template's, unless there is such a variable. */
export function hasPlaceholder(text: string, env: Variables): boolean {
  return PLACEHOLDERS.some(([form, sureName]) =>
    [...text.matchAll(form)].some(([, name = '']) => sureName.test(name) || own(env, name) !== undefined),
  );
}

/** The values of a file or of the `config` option that are not read as their writer likely meant. */
export function misreadValues(layer: Layer, { shape, lower, config, env }: Surroundings): ConfigWarning[] {
  const found = new Map<string, ConfigWarning>();
  const warn = (code: WarningCode, path: Path, what: string, fix: string): void => {
    const key = pathText(path);
    found.set(code + key, warning({ code, file: layer.source.name, key, what: `"${key}" ${what}.`, fix }));
  };
  const expected = (path: Path): Kind | undefined => {
    const known = shape.find(path);
    return known?.knownBy === 'schema' ? known.kind : (known?.kind ?? kindOf(lastWritten(lower, path)));
  };
  const notBoolean = (path: Path): void =>
    warn(
      'TEXT_FOR_BOOLEAN',
      path,
      'is text where a boolean seems meant, and any text counts as true',
      'write true or false with no quotes, or give its variable "type: boolean".',
    );

  for (const { kind, path: written, text, line } of layer.doubts ?? []) {
    const path = withoutMarkerKeys(layer.data, written);
    const merged = path.reduce(own, config);
    const change = CHANGES[kind];
    if (kind === 'empty') {
      const erased = lastWritten(lower, path);
      if (merged === null && (isPlainObject(erased) || isList(erased)) && own(erased, '$env') === undefined) {
        const fix = 'comment out the key too. To erase them on purpose, write null.';
        warn(
          'EMPTY_SECTION',
          path,
          'has nothing under it, which erases the values that earlier layers set',
          fix,
        );
      }
    } else if (kind === 'word') {
      const isItem = isList(written.slice(0, -1).reduce(own, layer.data));
      const words = keyWords(path);
      // `yes: Yes` is a label.
      const isText = expected(path) !== 'boolean' && (TEXT_KEY.test(words) || words === text.toLowerCase());
      const inForce = merged === text || crossesList(layer.data, written);
      const isTaken = expected(path) === 'string' || shape.find(path)?.knownBy === 'schema';
      if (inForce && !isItem && !isText && !isTaken) notBoolean(path);
    } else if (kind === 'date') {
      warn(
        'CHANGED_VALUE',
        path,
        `on line ${line} is a day that its month does not have`,
        'correct the date.',
      );
    } else if (change && isMeantAsText(kind, text, path, expected(path))) {
      warn(
        'CHANGED_VALUE',
        path,
        `on line ${line} ${change}`,
        'put it in quotes, or write the number as it is meant.',
      );
    }
  }

  rewrite(layer.data, (value, written) => {
    const isVariable = isPlainObject(value) && Object.hasOwn(value, '$env');
    const namesVariable = typeof value === 'string' && hasPlaceholder(value, env);
    if (!isVariable && !namesVariable && !(typeof value === 'string' && BOOLEAN_TEXT.test(value)))
      return value;
    const path = withoutMarkerKeys(layer.data, written);
    const merged = path.reduce(own, config);
    if (typeof merged === 'string' && BOOLEAN_TEXT.test(merged) && (isVariable || merged === value)) {
      const isFlag = !isVariable && /^(true|false)$/i.test(merged) && FLAG_KEY.test(keyWords(path));
      const kind = expected(path);
      if (kind === 'boolean' || (kind === undefined && isFlag)) notBoolean(path);
    } else if (namesVariable) {
      const fix = 'write { $env: NAME }, or env("NAME") in code, for the whole value.';
      if (merged === value || crossesList(layer.data, written))
        warn('UNEXPANDED_VARIABLE', path, 'names a variable, which is not expanded and stays as text', fix);
    }
    return value;
  });
  return [...found.values()];
}

/** `9.90` and `08` are ordinary ways to write a price and an hour, so a lost zero needs more evidence. */
function isMeantAsText(kind: Doubt['kind'], text: string, path: Path, expected: Kind | undefined): boolean {
  if (kind === 'spelling') return expected === 'string';
  // Rounding a long fraction, such as a constant or a coordinate, loses nothing that its writer could have kept.
  if (kind === 'digits' && /^-?\d{1,4}\.\d+$/.test(text)) return expected === 'string';
  if (kind === 'leadingZero')
    return (
      text.length > 2 || !(expected === 'number' || (expected === undefined && TIME_KEY.test(keyWords(path))))
    );
  if (kind !== 'trailingZero' || expected === 'string') return true;
  if (expected === 'number') return false;
  const names = path.map(String).filter((key) => !/^\d+$/.test(key));
  if (VERSION_KEY.test(wordsOf(names.at(-1) ?? ''))) return true;
  return /^[1-9]\d?\.[12]0$/.test(text) && !AMOUNT_KEY.test(wordsOf(names.join(' ')));
}

function keyWords(path: Path): string {
  return wordsOf(String(path.at(-1)));
}

/** Where a value lands in the merged config: `$replace` and a variable's `default` stand for their holder. */
function withoutMarkerKeys(data: Table, path: Path): Path {
  let holder: unknown = data;
  return path.filter((key) => {
    const isMarker = key === '$replace' || (key === 'default' && own(holder, '$env') !== undefined);
    holder = own(holder, key);
    return !isMarker;
  });
}

/** Lists are concatenated, so a value inside one is not at the same path in the merged config. */
function crossesList(data: Table, path: Path): boolean {
  return path.some((_key, index) => isList(path.slice(0, index).reduce(own, data)));
}
