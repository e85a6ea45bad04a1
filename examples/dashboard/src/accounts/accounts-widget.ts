import type { EntityRepository } from '@mikro-orm/postgresql';
import type { Widget, WidgetContent, WidgetContext } from '../board/widget.js';
import type { User } from './entities.js';
import type { Sessions } from './sessions.js';

export class AccountsWidget implements Widget {
  constructor(
    private readonly users: EntityRepository<User>,
    private readonly sessions: Sessions,
  ) {}

  async show({ t }: WidgetContext): Promise<WidgetContent> {
    const count = await this.sessions.countOpen();
    const users = await this.users.findAll({ orderBy: { name: 'asc' }, limit: 10 });
    return {
      figure: String(count),
      caption: t('accounts.active', { count }),
      rows: users.map(({ name, roles }) => ({ label: name, text: roles.join(', ') })),
    };
  }
}
