import type { FastifyReply, FastifyRequest, RouteEvent } from '@purvey/fastify';
import { z } from 'zod';
import type { Pages } from '../pages/pages.js';
import type { Sessions } from './sessions.js';
import type { Visitor } from './visitor.js';

const COOKIE = 'session';
const credentials = z.object({ name: z.string().regex(/^[\w.@-]{1,100}$/), password: z.string().max(1000) });

function tokenOf(request: FastifyRequest): string | null {
  const cookie = request.cookies[COOKIE];
  return cookie ? request.unsignCookie(cookie).value : null;
}

/** The `route` listener that turns a signed cookie into the visitor's user. */
export class Authenticator {
  constructor(
    private readonly sessions: Sessions,
    private readonly visitor: Visitor,
  ) {}

  async identify({ params: { request } }: RouteEvent): Promise<void> {
    const token = tokenOf(request);
    if (token) this.visitor.user = await this.sessions.userOf(token);
  }
}

export class SignInController {
  constructor(
    private readonly sessions: Sessions,
    private readonly pages: Pages,
  ) {}

  form(_request: FastifyRequest, reply: FastifyReply): Promise<void> {
    return this.pages.send(reply, 'sign-in');
  }

  async signIn(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const { data } = credentials.safeParse(request.body);
    const session = data && (await this.sessions.open(data.name, data.password));
    if (!session) return this.pages.send(reply.code(401), 'sign-in', { failed: true, name: data?.name });
    await reply
      .setCookie(COOKIE, session.token, {
        path: '/',
        expires: session.expiresAt,
        signed: true,
        httpOnly: true,
        sameSite: 'lax',
        secure: 'auto',
      })
      .redirect('/', 303);
  }

  async signOut(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const token = tokenOf(request);
    if (token) await this.sessions.close(token);
    await reply.clearCookie(COOKIE, { path: '/' }).redirect('/sign-in', 303);
  }
}
