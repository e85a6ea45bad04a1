import { createHash, randomBytes } from 'node:crypto';
import type { EntityRepository } from '@mikro-orm/postgresql';
import { hash, verify } from '@node-rs/argon2';
import { EntityService } from '@purvey/domain';
import type { Clock } from '../clock.js';
import { Session, type User } from './entities.js';

const digest = (token: string) => createHash('sha256').update(token).digest('base64url');
const newToken = () => randomBytes(32).toString('base64url');

/** Sessions are rows, so signing out ends one even for someone who has copied its cookie. */
export class Sessions extends EntityService<Session> {
  readonly entity = Session;
  private decoyHash: Promise<string> | undefined;

  constructor(
    private readonly users: EntityRepository<User>,
    private readonly clock: Clock,
    private readonly hours: number,
  ) {
    super();
  }

  /** Gives the token of a new session, or null if the name or the password is wrong. */
  async open(name: string, password: string): Promise<{ token: string; expiresAt: Date } | null> {
    const user = await this.users.findOne({ name });
    // An unknown name costs as much time as a wrong password, so that timing does not tell them apart.
    const matches = await verify(
      user?.passwordHash ?? (await (this.decoyHash ??= hash(newToken()))),
      password,
    );
    if (!user || !matches) return null;

    const now = this.clock.now();
    await this.repository.nativeDelete({ expiresAt: { $lte: now } });
    const token = newToken();
    const expiresAt = new Date(now.getTime() + this.hours * 3_600_000);
    await this.create({ tokenHash: digest(token), user, expiresAt });
    return { token, expiresAt };
  }

  async userOf(token: string): Promise<User | null> {
    const session = await this.findOne(
      { tokenHash: digest(token), 'expiresAt >': this.clock.now() },
      { populate: ['user'] },
    );
    return session?.user ?? null;
  }

  countOpen(): Promise<number> {
    return this.count({ 'expiresAt >': this.clock.now() });
  }

  async close(token: string): Promise<void> {
    await this.remove(digest(token));
  }
}
