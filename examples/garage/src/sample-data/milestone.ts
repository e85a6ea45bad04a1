import { EntityRepositoryType, PrimaryKeyProp } from '@mikro-orm/core';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { EntityRepository } from '@mikro-orm/postgresql';

export class MilestoneRepository extends EntityRepository<Milestone> {
  /** True for the first caller ever. One in another transaction waits here until that one has ended. */
  async reach(name: string): Promise<boolean> {
    const { affectedRows } = await this.createQueryBuilder()
      .insert({ name })
      .onConflict('name')
      .ignore()
      .execute('run');
    return affectedRows === 1;
  }
}

/** Something that happens once in the life of a database. */
@Entity({ repository: () => MilestoneRepository })
export class Milestone {
  declare [EntityRepositoryType]?: MilestoneRepository;
  declare [PrimaryKeyProp]?: 'name';

  @PrimaryKey({ type: 'string' })
  name!: string;
}
