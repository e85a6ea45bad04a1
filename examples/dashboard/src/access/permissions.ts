import type { EntityRepository } from '@mikro-orm/postgresql';
import { HttpError } from '@purvey/fastify';
import type { Visitor } from '../accounts/visitor.js';
import type { Clock } from '../clock.js';
import type { Role, Rule } from './entities.js';
import { RuleSet } from './rule-set.js';

/** Keeps the database's rules for a few seconds, so that an edit reaches every process without a restart. */
export class RuleCache {
  private cached: { ruleSet: RuleSet; until: number } | undefined;

  constructor(
    private readonly roles: EntityRepository<Role>,
    private readonly rules: EntityRepository<Rule>,
    private readonly clock: Clock,
    private readonly seconds: number,
  ) {}

  async current(): Promise<RuleSet> {
    const now = this.clock.now().getTime();
    if (!this.cached || now >= this.cached.until) {
      const ruleSet = new RuleSet(await this.roles.findAll(), await this.rules.findAll());
      this.cached = { ruleSet, until: now + this.seconds * 1000 };
    }
    return this.cached.ruleSet;
  }
}

/** What the visitor of the current request may do. */
export class Permissions {
  constructor(
    private readonly rules: RuleCache,
    private readonly visitor: Visitor,
  ) {}

  async isAllowed(resource: string, privilege: string): Promise<boolean> {
    return (await this.rules.current()).allows(this.visitor.roles, resource, privilege);
  }

  /** Throws 401 for a guest, whom signing in may help, and 403 for anyone else. */
  async demand(resource: string, privilege: string, code = 'error-unauthorized'): Promise<void> {
    if (await this.isAllowed(resource, privilege)) return;
    if (!this.visitor.user) throw new HttpError(401, 'Sign in first.', { code });
    throw new HttpError(403, 'Your roles do not allow this.', { code });
  }
}
