import { CriteriaGroup } from './criteria-group.js';
import type { Criteria } from './types.js';

/** Matches a row that meets at least one of the criteria. With none given, it matches nothing. */
export function anyOf<T = unknown, K extends PropertyKey = never>(
  ...criteria: Criteria<NoInfer<T>, K>[]
): CriteriaGroup<T> {
  return new CriteriaGroup('or', criteria);
}

/** Matches a row that meets all of the criteria, as a list does. */
export function allOf<T = unknown, K extends PropertyKey = never>(
  ...criteria: Criteria<NoInfer<T>, K>[]
): CriteriaGroup<T> {
  return new CriteriaGroup('and', criteria);
}

/**
 * Negates criteria. Through a to-many relation it means "no such row".
 * As in SQL, a null column meets neither a comparison nor its negation.
 */
export function not<T = unknown, K extends PropertyKey = never>(
  criteria: Criteria<NoInfer<T>, K>,
): CriteriaGroup<T> {
  return new CriteriaGroup('not', [criteria]);
}
