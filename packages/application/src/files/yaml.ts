import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  type Node,
  Parser,
  type Scalar,
} from 'yaml';
import { MAX_DEPTH } from '../config/values.js';
import { dateDoubt, type Doubt, type Doubts, numberDoubt } from './doubts.js';
import { heapBudget } from './memory.js';
import { FileError, lineAt } from './text.js';

const MAX_ALIASES = 1000;
/** How many values aliases may add to a file. A few aliases of aliases can stand for billions. */
const MAX_ALIASED_VALUES = 200_000;

/** The most heap that the library takes for a value or a punctuation mark, and for a run of spaces. */
const BYTES_PER_TOKEN = 500;
const BYTES_PER_SPACE = 300;

/** Parses one YAML 1.2 document, with `<<` merge keys. */
export function parseYaml(text: string, doubts: Doubts): unknown {
  const fail = (message: string, offset = 0): FileError => new FileError(message, lineAt(text, offset));
  // The library's own check for duplicate keys takes quadratic time.
  const documents = [...new Composer({ merge: true, uniqueKeys: false }).compose(tokens(text), true)];

  for (const { errors, warnings } of documents) {
    const [error] = [...errors, ...warnings];
    if (!error) continue;
    // What follows a colon or a quote in these messages is text from the file.
    const reason = error.message.replace(/(?<=\w): .*| ["'`].{2,}/s, '');
    throw fail(`invalid YAML: ${reason}`, error.pos[0]);
  }
  const [document, second] = documents.filter(({ contents }) => !isEmpty(contents));
  if (second) throw fail('it holds more than one YAML document', second.range[0]);
  checkNodes(document?.contents, fail);
  findDoubts(document?.contents, [], text, doubts);
  return document?.toJS({ maxAliasCount: -1 });
}

function isEmpty(node: unknown): boolean {
  return node === null || (isScalar(node) && node.value === null);
}

/** Feeds the parser by hand, so as to stop as soon as the text nests too deeply or outgrows the memory. */
function* tokens(text: string): Generator<CST.Token> {
  const parser = new Parser();
  const spend = heapBudget('write it as JSON, which needs far less, or raise --max-old-space-size');
  for (const lexeme of new Lexer().lex(text)) {
    // The lexer puts a mark before each scalar, which costs nothing.
    if (lexeme !== '\x1f') spend(lexeme.trim() === '' ? BYTES_PER_SPACE : BYTES_PER_TOKEN);
    yield* parser.next(lexeme);
    // The stack also holds the document and the scalar in hand.
    if (parser.stack.length > MAX_DEPTH + 2) {
      throw new FileError(`it nests more than ${MAX_DEPTH} levels deep`, lineAt(text, parser.offset));
    }
  }
  yield* parser.end();
}

/** Checks keys and aliases before any alias is expanded. */
function checkNodes(root: unknown, fail: (message: string, offset?: number) => FileError): void {
  const anchors = new Map<string, Node>();
  const sizes = new Map<Node, number>();
  let aliases = 0;
  let aliased = 0;

  function sizeOf(node: unknown): number {
    if (isAlias(node)) {
      const at = node.range?.[0];
      const anchor = anchors.get(node.source);
      if (!anchor) throw fail('an alias has no anchor before it; quote text that starts with "*"', at);
      const size = sizes.get(anchor);
      if (size === undefined) throw fail('an alias is inside its own anchor', at);
      if (++aliases > MAX_ALIASES) throw fail(`it has more than the limit of ${MAX_ALIASES} aliases`, at);
      aliased += size;
      if (aliased > MAX_ALIASED_VALUES) {
        throw fail(`its aliases expand to more than the limit of ${MAX_ALIASED_VALUES} values`, at);
      }
      return size;
    }
    if (!isScalar(node) && !isMap(node) && !isSeq(node)) return 1;

    // YAML takes these for text, so a key indented with them would silently land elsewhere.
    if (isScalar(node) && node.type === 'PLAIN' && /^-?\u00a0|:\u00a0/.test(node.source ?? '')) {
      throw fail('unclear spacing', node.range?.[0]);
    }
    if (node.anchor) anchors.set(node.anchor, node);
    let size = 1;
    if (isSeq(node)) for (const item of node.items) size += sizeOf(item);
    if (isMap(node)) {
      const keys = new Set<string>();
      for (const { key, value } of node.items) {
        sizeOf(key);
        const scalar = isAlias(key) ? anchors.get(key.source) : key;
        const at = (key as Node | null)?.range?.[0];
        if (!isScalar(scalar)) throw fail('a key must be text; quote text that starts with "{" or "["', at);
        const name = String(scalar.value);
        if (typeof scalar.value !== 'symbol' && keys.has(name)) throw fail(`duplicate key "${name}"`, at);
        keys.add(name);
        size += sizeOf(value);
      }
    }
    if (node.anchor) sizes.set(node, size);
    return size;
  }

  sizeOf(root);
}

function findDoubts(node: unknown, path: readonly string[], text: string, doubts: Doubts): void {
  const add = (
    kind: Doubt['kind'] | undefined,
    { source = '', range }: Scalar,
    at: readonly string[],
  ): void => doubts.add(kind, source, () => ({ path: at, line: lineAt(text, range?.[0] ?? 0) }));

  if (isScalar(node)) add(scalarDoubt(node), node, path);
  if (isSeq(node))
    node.items.forEach((item, index) => findDoubts(item, [...path, String(index)], text, doubts));
  for (const { key, value } of isMap(node) ? node.items : []) {
    if (!isScalar(key)) continue;
    // What `<<` merges lands beside it.
    const isMerge = typeof key.value === 'symbol';
    const name = String(key.value ?? '');
    if (!isMerge && name !== key.source) add('key', key, [...path, key.source ?? '']);
    findDoubts(value, isMerge ? path : [...path, name], text, doubts);
  }
}

function scalarDoubt({ value, source = '', type, tag }: Scalar): Doubt['kind'] | undefined {
  if (value instanceof Date) return dateDoubt(source);
  // Quotes or a tag say what is meant.
  if (type !== 'PLAIN' || tag !== undefined) return undefined;
  if (typeof value === 'number') return numberDoubt(source, value);
  if (value === null) return source === '' ? 'empty' : undefined;
  return typeof value === 'string' && /^(yes|no|on|off)$/i.test(value) ? 'word' : undefined;
}
