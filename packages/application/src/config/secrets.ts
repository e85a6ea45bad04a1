import { types } from 'node:util';
import { isList, isPlainObject, keysOf, MAX_DEPTH, put, wordsOf } from './values.js';

const MASK = '***';

/** Matched against a key's words, so that `dbPass` and `API_KEY` count and `bypass` and `configKey` do not. */
const SECRET_WORDS =
  /pass(word|wd|phrase)|secret|credential|(token|apikey|salt|pepper)s?\b|\b(pass|pwd?|auth|authorization|signature|dsn|pfx)\b|^keys?$|\b(api|access|private|signing|encryption|license|licence|master|session|cookie|jwt|app|account|client|ssh|service|stripe|hmac) keys?\b/;

/** Secrets that say what they are, wherever they stand in a text. The first group is kept. */
const SECRET_SHAPES = [
  /()-----BEGIN [A-Z ]*PRIVATE KEY[A-Z ]*-----.*?(?:-----END [A-Z ]*-----|$)/gs,
  // A JSON Web Token.
  /()(?<![\w-])eyJ[\w-]{8,}\.[\w-]{2,}\.[\w-]*/g,
  // The tokens of well-known services.
  /()\b(?:[sr]k_(?:live|test)_|whsec_|gh[pousr]_|github_pat_|glpat-|xox[abprs]-|npm_(?=[^\W_]{30})|sk-(?=[\w-]{20})|SG\.|AIza)[\w.-]{16,}/g,
  /()\b(?:AKIA|ASIA)[A-Z\d]{16}\b/g,
  /(\bBearer |^Basic (?=\S+$))(?=\S*[\d=]|\S{20})[\w.~+/=-]{8,}/g,
  /(hooks\.slack\.com\/\w+\/|discord(?:app)?\.com\/api\/webhooks\/|api\.telegram\.org\/bot)\S+/g,
];

function isSecretKey(key: PropertyKey): boolean {
  return typeof key === 'string' && SECRET_WORDS.test(wordsOf(key));
}

/** Among variables, unlike config keys, a name that ends in `KEY` is nearly always a secret. `PWD` is the shell's. */
export function isSecretVariable(name: string): boolean {
  if (name === 'PWD' || name.endsWith('_FILE')) return false;
  return isSecretKey(name) || /\b(keys?|pin|pem)$|\b(private|webhook)\b/.test(wordsOf(name));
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

/** Masks keys and tokens of a known shape, passwords in URLs, secret query parameters and `password=…` pairs in connection strings. */
export function maskText(text: string): string {
  const shaped = SECRET_SHAPES.reduce((rest, shape) => rest.replace(shape, `$1${MASK}`), text);
  // The password runs to the last "@", since people leave "@", "/" and "#" unescaped in it.
  const inUrls = shaped.replace(/(:\/\/[^\s:/@]*:)(\S*)/g, (whole, start: string, rest: string) => {
    const end = rest.lastIndexOf('@');
    return end < 0 ? whole : `${start}${MASK}${rest.slice(end)}`;
  });
  return inUrls
    .replace(/(:\/\/)[^\s:/@]{20,}@/g, `$1${MASK}@`)
    .replace(/(?<![\w-])([\w-]+)=('[^']*'|"[^"]*"|[^\s&;?]+)/g, (whole, key: string) =>
      isSecretKey(key) ? `${key}=${MASK}` : whole,
    );
}

/**
 * A copy of a value for listings and logs, with `***` for text and numbers under secret-looking keys
 * and for passwords inside URLs, private keys and what looks like a token. Pass `key` when the value was taken from under one.
 * Class instances other than URLs and maps pass by reference, so do not print their fields.
 */
export function maskSecrets(value: unknown, key: string | readonly (string | number)[] = []): unknown {
  return maskKnown(value, new Set(), (typeof key === 'string' ? key.split('.') : key).some(isSecretKey));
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
    if (!isPlainObject(each) && !isList(each) && !types.isMap(each)) return each;
    if (ancestors.has(each) || ancestors.size > MAX_DEPTH) return '[circular]';

    ancestors.add(each);
    const under = (name: unknown, child: unknown): unknown =>
      mask(child, secret || isSecretKey(name as string));
    let copy: object = {};
    if (isList(each)) copy = each.map((item) => mask(item, secret));
    else if (types.isMap(each)) copy = new Map([...each].map(([name, child]) => [name, under(name, child)]));
    else for (const name of keysOf(each)) put(copy, name, under(name, each[name]));
    ancestors.delete(each);
    return copy;
  }

  return mask(value, isSecret);
}
