import { HttpError } from '@purvey/fastify';
import type { User } from './entities.js';

/** Who is behind the current request. `Authenticator` fills it in before any guard or action runs. */
export class Visitor {
  user: User | null = null;

  get roles(): readonly string[] {
    if (!this.user) return ['guest'];
    return this.user.roles.length > 0 ? this.user.roles : ['user'];
  }

  /** The user, for code that has no meaning without one. */
  signedIn(): User {
    if (!this.user) throw new HttpError(401, 'Sign in first.', { code: 'error-unauthorized' });
    return this.user;
  }
}
