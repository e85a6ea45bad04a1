import { raw, type RawQueryFragment } from '@mikro-orm/core';
import { nextMillisecond } from '../mapping/dates.js';

/** Values of the sort keys, as the database prints them. A `Date` is from a cursor that held milliseconds only. */
export type SortValues = readonly (string | Date | null)[];

/** One expression to sort by. */
export interface Term {
  readonly value: string;
  /** The value as text that reads back as the same value. */
  readonly text: string;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  /** Without the test for null, an index can lead straight to the row. */
  readonly nullable: boolean;
  /** A property's `customOrder`, which replaces the order of its values. */
  readonly ranking?: readonly unknown[];
}

export function reversed(term: Term): Term {
  return { ...term, descending: !term.descending, nullsFirst: !term.nullsFirst };
}

export function orderBy(terms: readonly Term[]): RawQueryFragment {
  const directions = terms.map(
    (term) => `? ${term.descending ? 'desc' : 'asc'} nulls ${term.nullsFirst ? 'first' : 'last'}`,
  );
  return raw(directions.join(', '), terms.map(rankOf));
}

/** The rows that come after `values`. */
export function past(terms: readonly Term[], values: SortValues): RawQueryFragment {
  const [term, ...rest] = terms;
  const beyond = compare(term!, values[0]!, '');
  if (values.length === 1) return beyond;
  return raw('(? and (? or ?))', [compare(term!, values[0]!, '='), beyond, past(rest, values.slice(1))]);
}

/** The rows that have `values`, where a `Date` stands for its whole millisecond. */
export function at(terms: readonly Term[], values: SortValues): RawQueryFragment {
  const tests = values.map((given, index) => {
    const { value } = terms[index]!;
    if (given === null) return raw(`${value} is null`);
    if (given instanceof Date) return raw(`${value} >= ? and ${value} < ?`, [given, nextMillisecond(given)]);
    return raw(`${value} = ?`, [given]);
  });
  return raw(tests.map(() => '?').join(' and '), tests);
}

function compare(term: Term, given: SortValues[number], orEqual: '' | '='): RawQueryFragment {
  const { ranking, descending, nullsFirst, nullable } = term;
  const rank = rankOf(term);
  const value = ranking ? ranking.findIndex((item) => String(item) === given) : given;
  if (value === null || value === -1) {
    if (orEqual) return nullsFirst ? raw('true') : raw('? is null', [rank]);
    return nullsFirst ? raw('? is not null', [rank]) : raw('false');
  }
  const test = `? ${descending ? '<' : '>'}${orEqual} ?`;
  return (nullable || ranking) && !nullsFirst
    ? raw(`(${test} or ? is null)`, [rank, value, rank])
    : raw(test, [rank, value]);
}

function rankOf({ value, ranking }: Term): RawQueryFragment {
  if (ranking === undefined) return raw(value);
  return raw(`(case ${value} ${ranking.map((_, index) => `when ? then ${index}`).join(' ')} end)`, [
    ...ranking,
  ]);
}
