import { types } from 'node:util';
import { isList, isPlainObject, keysOf, MAX_DEPTH, put } from './values.js';

const MASK = '***';

/** Matched against a key's words, so that `dbPass` and `API_KEY` count and `bypass` and `configKey` do not. */
const SECRET_WORDS =
  /pass(word|wd|phrase)|secret|credential|(token|apikey|salt|pepper)s?\b|\b(pass|pwd?|auth|authorization|signature|dsn|pfx)\b|^keys?$|\b(api|access|private|signing|encryption|license|licence|master|session|cookie|jwt|app|account|client|ssh|service|stripe|hmac) keys?\b/;

export function isSecretKey(key: PropertyKey): boolean {
  if (typeof key !== 'string') return false;
  const words = key.replace(/([a-z\d])([A-Z])/g, '$1 $2').replace(/[^a-z\d]+/gi, ' ');
  return SECRET_WORDS.test(words.trim().toLowerCase());
}

/** Masks passwords in URLs, secret query parameters and `password=…` pairs in connection strings. */
export function maskText(text: string): string {
  // The password runs to the last "@", since people leave "@", "/" and "#" unescaped in it.
  const inUrls = text.replace(/(:\/\/[^\s:/@]*:)(\S*)/g, (whole, start: string, rest: string) => {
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
 * and for passwords inside URLs. Pass `key` when the value was taken from under one.
 * Class instances other than URLs and maps pass by reference, so do not print their fields.
 */
export function maskSecrets(value: unknown, key: string | readonly (string | number)[] = []): unknown {
  const ancestors = new Set<unknown>();

  function mask(each: unknown, secret: boolean): unknown {
    if (typeof each === 'string') return secret && each !== '' ? MASK : maskText(each);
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

  return mask(value, (typeof key === 'string' ? key.split('.') : key).some(isSecretKey));
}
