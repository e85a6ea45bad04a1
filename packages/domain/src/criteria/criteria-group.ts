declare const entityType: unique symbol;

/** Criteria combined by `anyOf`, `allOf` or `not`. It is a class so that parsed JSON cannot pose as one. */
export class CriteriaGroup<in T = unknown> {
  /** Carries the entity type from the search into the group's members. It does not exist at run time. */
  declare readonly [entityType]: (entity: T) => void;

  constructor(
    readonly kind: 'and' | 'or' | 'not',
    readonly members: readonly unknown[],
  ) {}
}
