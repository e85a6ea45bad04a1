import { labelled } from '../config/problems.js';
import type { ConfigWarning, IgnoredWarning, ModuleWarning } from '../types.js';

/** The codes that this package gives. Modules may add their own. */
export type WarningCode =
  | 'UNREAD_KEY'
  | 'UNUSED_OVERRIDE'
  | 'UNREAD_FILE'
  | 'CHANGED_VALUE'
  | 'UNEXPANDED_VARIABLE'
  | 'TEXT_FOR_BOOLEAN'
  | 'EMPTY_SECTION'
  | 'UNCLEAR_ENVIRONMENT'
  | 'LOCAL_OVERRIDE';

/** Puts a warning into words. No part of it may quote a value, which could be a secret. */
export function warning<Code extends string = WarningCode>({
  code,
  file,
  key,
  what,
  fix,
}: ModuleWarning & { code: NoInfer<Code>; file: string }): ConfigWarning {
  const message = labelled(code, what, { source: file, path: key === file ? [] : [key], fix });
  return { code, file, key, fix, message };
}

/** Each warning once, without those that are ignored. A key stands for those beneath it too. */
export function withoutIgnored(
  warnings: readonly ConfigWarning[],
  ignored: readonly IgnoredWarning[] = [],
): ConfigWarning[] {
  const isIgnored = (found: ConfigWarning): boolean =>
    ignored.some(
      ({ code, key }) => code === found.code && (key === undefined || `${found.key}.`.startsWith(`${key}.`)),
    );
  return [...new Map(warnings.map((each) => [each.message, each])).values()].filter(
    (each) => !isIgnored(each),
  );
}

/** Logs through Node, since the application's logger is a service that may not exist, or not yet. */
export function logWarnings(warnings: readonly ConfigWarning[]): void {
  for (const { code, message } of warnings)
    process.emitWarning(message.slice(`[${code}] `.length), { type: 'PurveyWarning', code });
}
