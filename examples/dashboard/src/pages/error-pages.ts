import type { DispatchErrorEvent } from '@purvey/fastify';
import type { Pages } from './pages.js';

const EXPLAINED = [403, 404, 429];

/** Answers a browser with a page. Every other caller keeps the problem response. */
export class ErrorPages {
  constructor(private readonly pages: Pages) {}

  async show({ params: { request, reply, status, route } }: DispatchErrorEvent): Promise<void> {
    if (route?.meta.api || request.type(['json', 'html']) !== 'html') return;
    if (status === 401) return void reply.redirect('/sign-in', 302);
    const message = EXPLAINED.includes(status) ? `error.${status}` : 'error.other';
    await this.pages.send(reply.code(status), 'error', { status, message });
  }
}
