import type { PluginManager } from '@purvey/service-manager';
import { createInstance } from 'i18next';
import { z } from 'zod';
import type { Catalogue, TranslationLoader } from './loaders.js';

export const translationSettings = z
  .object({
    locales: z.array(z.string().regex(/^[a-z]{2,3}(-[A-Z]{2})?$/)).min(1),
    fallback: z.string(),
    /** The only domains there are. With `locales`, this keeps a request's text out of file paths. */
    domains: z.array(z.string().regex(/^\w+$/)),
    /** Later sources override earlier ones. */
    sources: z.array(z.object({ loader: z.string(), options: z.looseObject({}).optional() })),
  })
  .refine(({ locales, fallback }) => locales.includes(fallback), 'The fallback must be one of the locales.');

export type TranslationSettings = z.infer<typeof translationSettings>;

/** Gives the text of a message id, unescaped. */
export type Translate = (id: string, values?: Record<string, unknown>) => string;

/** One i18next for all requests. It has no current language: every lookup names its locale. */
export class Translator {
  private readonly i18next = createInstance();
  private readonly loaded = new Map<string, Promise<void>>();
  private readonly sources: TranslationLoader[];

  constructor(
    private readonly settings: TranslationSettings,
    loaders: PluginManager<TranslationLoader>,
  ) {
    this.sources = settings.sources.map(({ loader, options }) => loaders.get(loader, options));
    void this.i18next.init({
      resources: {},
      fallbackLng: settings.fallback,
      returnEmptyString: false,
      keySeparator: false,
      nsSeparator: false,
      // The templates escape; doing it here too would show the entities.
      interpolation: { escapeValue: false },
    });
  }

  /** Loads what a lookup may fall back on (`nl-BE`, `nl`, `en`), so that translating itself is synchronous. */
  async open(locale: string, domain = 'default'): Promise<Translate> {
    const { locales, domains, fallback } = this.settings;
    if (!locales.includes(locale) || !domains.includes(domain)) {
      throw new RangeError(
        `There are no translations for the locale "${locale}" and the domain "${domain}".`,
      );
    }
    for (const candidate of new Set([locale, locale.split('-')[0]!, fallback]))
      await this.load(candidate, domain);
    const t = this.i18next.getFixedT(locale, domain);
    return (id, values = {}) => t(id, { count: values.count as number | undefined, replace: values });
  }

  /** Has one catalogue read again at its next use. */
  forget(locale: string, domain: string): void {
    this.loaded.delete(`${locale}/${domain}`);
  }

  private load(locale: string, domain: string): Promise<void> {
    const key = `${locale}/${domain}`;
    const known = this.loaded.get(key);
    if (known) return known;
    const loading: Promise<void> = this.read(locale, domain).then(
      (catalogue) => {
        // A read that began before `forget` must not overwrite a newer one.
        if (this.loaded.get(key) !== loading) return this.load(locale, domain);
        this.i18next.removeResourceBundle(locale, domain).addResourceBundle(locale, domain, catalogue);
      },
      (error: unknown) => {
        // A short database outage must not become permanent.
        this.loaded.delete(key);
        throw error;
      },
    );
    this.loaded.set(key, loading);
    return loading;
  }

  private async read(locale: string, domain: string): Promise<Catalogue> {
    const catalogue: Catalogue = {};
    for (const source of this.sources) Object.assign(catalogue, await source.load(locale, domain));
    return catalogue;
  }
}
