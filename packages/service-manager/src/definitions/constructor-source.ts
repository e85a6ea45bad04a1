import tokenize from 'js-tokens';
import { isClass } from '../values.js';

const NESTING: Record<string, number> = { '(': 1, '[': 1, '{': 1, ')': -1, ']': -1, '}': -1 };

/**
 * Whether a subclass hands its base whatever it is given: it has no constructor, or one that takes `...args` or
 * reads `arguments`. Only its source can tell, since `constructor(retries = 3)` has a length of 0 too.
 */
export function forwardsArguments(type: object): boolean {
  if (!isClass(type)) return true;
  const words = [...tokenize(Function.prototype.toString.call(type))]
    .filter((token) => !/Comment|WhiteSpace|LineTerminator/.test(token.type))
    .map((token) => token.value);
  let depth = 0;
  let inside = false;
  for (const [index, word] of words.entries()) {
    const [before, after, parameter] = [words[index - 1]!, words[index + 1], words[index + 2]];
    if (
      depth === 1 &&
      /^["']?constructor["']?$/.test(word) &&
      after === '(' &&
      !/^(\??\.|static)$/.test(before)
    ) {
      if (parameter !== ')') return parameter === '...';
      inside = true;
    }
    if (Object.hasOwn(NESTING, word)) depth += NESTING[word]!;
    if (inside && word === 'arguments') return true;
    if (inside && word === '}' && depth === 1) return false;
  }
  return true;
}
