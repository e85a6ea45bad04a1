import { join } from 'node:path';
import type { FastifyReply } from '@purvey/fastify';
import { Eta } from 'eta';
import type { Language } from '../i18n/language.js';

const POLICY = "default-src 'self'; img-src 'self' data:; form-action 'self'; frame-ancestors 'none'";

/** Renders the templates in `views/`, in the language of the request. `<%= %>` escapes what it prints. */
export class Pages {
  private readonly eta = new Eta({ views: join(import.meta.dirname, '../../views'), cache: true });

  constructor(private readonly language: Language) {}

  async send(reply: FastifyReply, view: string, data: object = {}): Promise<void> {
    const { locale, available } = this.language;
    const html = this.eta.render(view, {
      ...data,
      t: await this.language.open(),
      locale,
      locales: available,
    });
    await reply
      .type('text/html; charset=utf-8')
      .headers({ 'content-security-policy': POLICY, 'cache-control': 'no-store' })
      .send(html);
  }
}
