import { types } from 'node:util';
import { isList, isPlainObject, keysOf, MAX_DEPTH, own, put, type Table, wordsOf } from './values.js';

const MASK = '***';

/** Matched against a key's words, so that `dbPass` and `API_KEY` count and `bypass` and `configKey` do not. */
const SECRET_WORDS =
  /pass(word|wd|phrase|code)|secret|credential|mnemonic|(token|salt|pepper)s?\b|\b((db|smtp|user)?pass|pwd?|auth|authorization|bearer|creds|signature|dsn|pfx)\b|^keys?$|apikeys?\b|\b(api|access|priv(ate)?|signing|encryption|license|licence|master|session|cookie|jwt|app|account|client|ssh|service|stripe|hmac) ?keys?\b/;

/** Names that are as often a section's, so that they give away only text that stands right under them. */
const SECRET_LEAF = /^(jwt|(set )?cookie|sig|pat)$|\bpin$|\bkey$/;
/** Keys that identify, order or are published, and open nothing. */
const OPEN_KEY =
  /\b(cache|config|primary|foreign|unique|sort|partition|hash|range|row|index|routing|idempotency|lookup|storage|object|translation|message|label|title|name|id|group|context|lock|queue|redis|project|hot|short(cut)?|public|publishable|site) key$/;

/** Secrets that say what they are, wherever they stand in a text. The first group is kept. */
const SECRET_SHAPES = [
  /()-----BEGIN [A-Z ]*PRIVATE KEY[A-Z ]*-----.*?(?:-----END [A-Z ]*-----|$)/gs,
  // A JSON Web Token.
  /()(?<![\w-])eyJ[\w-]{8,}\.[\w-]{2,}\.[\w-]*/g,
  // The tokens of well-known services.
  /()\b(?:[sr]k_(?:live|test)_|whsec_|gh[pousr]_|github_pat_|glpat-|xox[abprs]-|npm_(?=[^\W_]{30})|sk-(?=[\w-]{20})|SG\.|AIza)[\w.-]{16,}/g,
  /()\b(?:AKIA|ASIA)[A-Z\d]{16}\b/g,
  /(\bBearer |^Basic (?=\S+$))(?=\S*[\d=]|\S{20})[\w.~+/=-]{8,}/g,
  // A login with no scheme, as MySQL's drivers write it.
  /(^[\w.-]+:)\S+(?=@(?:tcp|unix)\()/g,
  /(hooks\.slack\.com\/\w+\/|discord(?:app)?\.com\/api\/webhooks\/|api\.telegram\.org\/bot)\S+/g,
];

function isSecretKey(key: PropertyKey): boolean {
  return typeof key === 'string' && SECRET_WORDS.test(wordsOf(key));
}

function isSecretLeaf(key: unknown): boolean {
  const words = typeof key === 'string' ? wordsOf(key) : '';
  return SECRET_WORDS.test(words) || (SECRET_LEAF.test(words) && !OPEN_KEY.test(words));
}

/** Among variables, unlike config keys, a name that ends in `KEY` is nearly always a secret. `PWD` is the shell's. */
export function isSecretVariable(name: string): boolean {
  if (name === 'PWD' || name.endsWith('_FILE')) return false;
  return (
    isSecretKey(name) ||
    /\b(keys?|pin|pem|pat|jwt)( (\d+|v\d+|b(ase)?64|hex|json|old|new))?$|\b(private|webhook)\b/.test(
      wordsOf(name),
    )
  );
}

/** Whether a whole value is random, as a generated key is. Forty hex digits are taken for a commit. */
function looksRandom(text: string): boolean {
  if (!/^[\w+/-]{32,}={0,2}$/.test(text) || !/\d/.test(text)) return false;
  if (/^[\da-f]+$/i.test(text)) return text.length !== 40;
  // Names and paths change case once in a word, and random text every few letters.
  return (
    (text.match(/[a-z][A-Z\d]|\d[a-zA-Z]/g)?.length ?? 0) > text.length / 7 &&
    /[a-z]/.test(text) &&
    /[A-Z]/.test(text)
  );
}

/** The ways in which text gives a value a name. The groups are all that precedes the value, and the name. */
const NAMED_VALUES = [
  // In a query or a connection string.
  /(?<![\w-])(([\w-]+)(?:=| = ))(?:'[^']*'|"[^"]*"|[^\s&;?]+)/g,
  // In JSON.
  /("([\w-]+)"\s*:\s*)(?:"(?:\\.|[^"\\])*"|\d+)/g,
  // On a command line.
  /(?<!\S)(--([\w-]+) +)(?:'[^']*'|"[^"]*"|[^\s-]\S*)/g,
  // In a header, whose capitals and dashes tell it from the start of a message.
  /^((Authorization|Cookie|[A-Z][a-zA-Z]*(?:-[A-Z][a-zA-Z]*)+): *).+/gm,
];

/** Masks keys and tokens of a known shape, passwords in URLs, and values that the text itself names as secret. */
export function maskText(text: string): string {
  const shaped = SECRET_SHAPES.reduce((rest, shape) => rest.replace(shape, `$1${MASK}`), text);
  // The password runs to the last "@", since people leave "@", "/" and "#" unescaped in it.
  const inUrls = shaped.replace(/(:\/\/[^\s:/@]*:)(\S*)/g, (whole, start: string, rest: string) => {
    const end = rest.lastIndexOf('@');
    return end < 0 ? whole : `${start}${MASK}${rest.slice(end)}`;
  });
  return NAMED_VALUES.reduce(
    (rest, form) =>
      rest.replace(form, (whole, start: string, name: string) => (isSecretLeaf(name) ? start + MASK : whole)),
    inUrls.replace(/(:\/\/)[^\s:/@]{20,}@/g, `$1${MASK}@`),
  );
}

/** The name that a value's neighbour gives it: the flag before it in a list, or the `name` beside a `value`. */
function nameBeside(holder: object, key: unknown): unknown {
  if (isList(holder)) {
    const flag = holder[Number(key) - 1];
    return typeof flag === 'string' && /^--[\w-]+$/.test(flag) ? flag : undefined;
  }
  return key === 'value' ? own(holder, 'name') : undefined;
}

/**
 * A copy of a value for listings and logs, with `***` for text and numbers under secret-looking keys
 * and for passwords inside URLs, private keys and what looks like a token. Pass `key` when the value was taken from under one.
 * Class instances other than URLs and maps pass by reference, so do not print their fields.
 */
export function maskSecrets(value: unknown, key: string | readonly (string | number)[] = []): unknown {
  const path = typeof key === 'string' ? key.split('.') : key;
  return maskKnown(
    value,
    new Set(),
    path.some(isSecretKey) || (!isHolder(value) && isSecretLeaf(path.at(-1))),
  );
}

function isHolder(value: unknown): value is Table | unknown[] | Map<unknown, unknown> {
  return isPlainObject(value) || isList(value) || types.isMap(value);
}

/** Text shorter than this is masked only as a whole value, or a secret such as "a" would be masked in every word. */
export const SHORTEST_PART = 8;

/** As {@link maskSecrets}, and also masks values that are known to be secret. */
export function maskKnown(value: unknown, known: ReadonlySet<unknown>, isSecret = false): unknown {
  const ancestors = new Set<unknown>();
  const parts = [...known]
    .filter((each): each is string => typeof each === 'string' && each.length >= SHORTEST_PART)
    .flatMap((each) => [each, encodeURIComponent(each.toWellFormed())])
    .sort((a, b) => b.length - a.length);

  function mask(each: unknown, inherited: boolean): unknown {
    const secret = inherited || (typeof each !== 'object' && known.has(each));
    if (typeof each === 'string') {
      if ((secret && each !== '') || looksRandom(each)) return MASK;
      return maskText(parts.reduce((text, part) => text.replaceAll(part, MASK), each));
    }
    if (typeof each === 'number' || typeof each === 'bigint' || ArrayBuffer.isView(each))
      return secret ? MASK : each;
    if (each instanceof URL) return mask(each.href, secret);
    if (!isHolder(each)) return each;
    if (ancestors.has(each) || ancestors.size > MAX_DEPTH) return '[circular]';

    ancestors.add(each);
    const under = (name: unknown, child: unknown): unknown => {
      const isNamed = isHolder(child)
        ? isSecretKey(name as string)
        : [name, nameBeside(each, name)].some(isSecretLeaf);
      return mask(child, secret || isNamed);
    };
    // A table may be keyed by its tokens or URLs. The place keeps two masked keys apart.
    const shown = <Key>(name: Key, place: number): Key | string => {
      const text = typeof name !== 'string' ? name : looksRandom(name) ? MASK : maskText(name);
      return text === name ? name : `${String(text)} (${place + 1})`;
    };
    let copy: object = {};
    if (isList(each)) copy = each.map((item, index) => under(index, item));
    else if (types.isMap(each))
      copy = new Map([...each].map(([name, child], place) => [shown(name, place), under(name, child)]));
    else
      for (const [place, name] of keysOf(each).entries())
        put(copy, shown(name, place), under(name, each[name]));
    ancestors.delete(each);
    return copy;
  }

  return mask(value, isSecret);
}
