import { type FastifyReply, type FastifyRequest, HttpError } from '@purvey/fastify';
import type { Translate, TranslationSettings, Translator } from './translator.js';

const COOKIE = 'locale';
const YEAR_IN_SECONDS = 365 * 86_400;

/** The language of one request: the visitor's own choice, else the browser's, else the fallback. */
export class Language {
  readonly locale: string;
  readonly available: readonly string[];

  constructor(
    request: FastifyRequest,
    { locales, fallback }: TranslationSettings,
    private readonly translator: Translator,
  ) {
    const wanted = [request.cookies?.[COOKIE] ?? '', ...request.languages()];
    const offered = (tag: string) => locales.find((locale) => locale.toLowerCase() === tag.toLowerCase());
    this.locale = wanted.map((tag) => offered(tag) ?? offered(tag.split('-')[0]!)).find(Boolean) ?? fallback;
    this.available = locales;
  }

  open(domain?: string): Promise<Translate> {
    return this.translator.open(this.locale, domain);
  }
}

export class LanguageController {
  constructor(private readonly language: Language) {}

  choose(request: FastifyRequest<{ Params: { locale: string } }>, reply: FastifyReply): FastifyReply {
    const { locale } = request.params;
    if (!this.language.available.includes(locale)) throw new HttpError(404, 'There is no such language.');
    return reply
      .setCookie(COOKIE, locale, { path: '/', sameSite: 'lax', maxAge: YEAR_IN_SECONDS })
      .redirect('/', 303);
  }
}
