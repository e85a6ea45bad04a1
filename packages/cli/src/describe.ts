import type { GraphNode, Origin } from '@purvey/service-manager';

/** Such as `module billing, serviceManager.factories`. */
export function originText(origin: Origin | undefined): string {
  return origin === undefined ? '' : [origin.source, origin.key].filter(Boolean).join(', ');
}

/** Such as `scoped, lazy`. What nothing provides has no lifetime. */
export function lifetimeText(node: GraphNode): string {
  if (node.kind === 'missing') return '';
  return [node.lifetime, node.lazy && 'lazy', node.eager && 'eager'].filter(Boolean).join(', ');
}

/** What is known of one service, as headings with their lines. Headings with nothing to say are left out. */
export function factsOf(node: GraphNode): [heading: string, lines: string[]][] {
  const from = (text: string, origin?: Origin): string => (origin ? `${text} (${originText(origin)})` : text);
  const facts: [string, (string | undefined)[]][] = [
    ['Kind', [node.kind]],
    ['Plugin of', [node.manager]],
    ['Alias of', [node.target]],
    ['Lifetime', [lifetimeText(node)]],
    ['Defined in', [originText(node.origin)]],
    ['Overrides', node.overrides.map(({ kind, origin }) => from(kind, origin))],
    ['Aliases', node.aliases],
    ['Delegators', node.delegators.map(({ name, origin }, index) => from(`${index + 1}. ${name}`, origin))],
  ];
  return facts
    .map(([heading, lines]): [string, string[]] => [heading, lines.filter((line): line is string => !!line)])
    .filter(([, lines]) => lines.length > 0);
}

/** Spells out control characters, with which a name could break a line or steer a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Such as `1 problem` or `2 problems`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
