import { withoutUnresolved } from '../config/layer.js';
import { withoutMarkers } from '../config/markers.js';
import type { Origins } from '../config/origins.js';
import { isList, type Path, put, type Table } from '../config/values.js';
import { type Entry, FLAGS, type Section } from './section.js';

/** A section as it appears in the merged config: the entries in force, with specifiers as they were written. */
export function viewOf(section: Section, origins: Origins): Table {
  const view: Table = {};
  for (const [table, entries] of Map.groupBy(section.live(), (entry) => entry.table)) {
    const last = entries.at(-1) as Entry;
    const origin = origins.set(table, last.from.source);
    const valueOf = (entry: Entry): unknown => withoutUnresolved(withoutMarkers(entry.value), []);

    if (last.form === 'whole') {
      put(view, table, valueOf(last));
    } else if (entries.every((entry) => entry.listed)) {
      entries.forEach((entry, index) => origin.set(index, entry.from.source));
      put(
        view,
        table,
        entries.map((entry) => (FLAGS.includes(table) ? entry.name : valueOf(entry))),
      );
    } else {
      const named = new Map<unknown, unknown>();
      for (const entry of entries.filter(({ form }) => form === 'named')) {
        const key = typeof entry.name === 'function' ? entry.name.name : entry.name;
        named.set(
          entry.name,
          combine(
            section,
            entry,
            named.get(entry.name),
            valueOf(entry),
            origin.set(key as Path[number], entry.from.source),
          ),
        );
      }
      const hasClassNames = [...named.keys()].some((name) => typeof name === 'function');
      put(view, table, hasClassNames ? named : Object.fromEntries(named as Map<string, unknown>));
    }
  }
  return view;
}

function combine(section: Section, entry: Entry, earlier: unknown, value: unknown, origin: Origins): unknown {
  if (entry.table === 'delegators' && isList(value)) {
    const list = isList(earlier) ? earlier : [];
    for (const item of value) origin.set(list.push(item) - 1, entry.from.source);
    return list;
  }
  const child = entry.table === 'pluginManagers' ? section.children.get(entry.name as string) : undefined;
  if (child === undefined || (value as Table).configKey !== undefined) return value;
  return { ...(value as Table), config: viewOf(child, origin.set('config', entry.from.source)) };
}
