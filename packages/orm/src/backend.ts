import type { MikroORM } from '@mikro-orm/postgresql';

/** What differs between a server and the embedded database while opening one. */
export interface Backend {
  /** MikroORM options that overrule the user's. */
  readonly options: object;
  /** Proves that the database answers. */
  connect(orm: MikroORM): Promise<void>;
  /** Called after the ORM has closed. */
  release(): void;
}
