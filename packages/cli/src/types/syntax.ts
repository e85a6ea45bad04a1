import { printable } from '../describe.js';

export const UNKNOWN = 'unknown';

/** Text as a string literal. */
export function quoted(text: string): string {
  return `'${printable(text.replace(/['\\]/g, '\\$&'))}'`;
}

/** A property of an interface or object type. */
export function member(name: string, type: string): string {
  return `${/^[A-Za-z_$][\w$]*$/.test(name) ? name : quoted(name)}: ${type};`;
}

/** Lines between an opening and a closing, indented. */
export function block(opening: string, lines: string[], closing = '}'): string[] {
  if (lines.length === 0) return [opening + closing];
  return [opening, ...lines.map((line) => line && `  ${line}`), closing];
}

/** An order that no locale changes. */
export function byText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
