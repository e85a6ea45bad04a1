import { EntityService, InvalidInputError } from '@purvey/domain';
import { Translation } from './translation.js';
import type { TranslationSettings, Translator } from './translator.js';

export class TranslationEditor extends EntityService<Translation> {
  readonly entity = Translation;

  constructor(
    private readonly settings: TranslationSettings,
    private readonly translator: Translator,
  ) {
    super();
  }

  /** Stores a text. The next page that this process renders has it. */
  async set(data: { locale: string; domain: string; message: string; text: string }): Promise<void> {
    const { locale, domain, message } = data;
    if (!this.settings.locales.includes(locale)) throw new InvalidInputError({ locale: ['Unknown locale.'] });
    if (!this.settings.domains.includes(domain)) throw new InvalidInputError({ domain: ['Unknown domain.'] });
    const key = { locale, domain, message };
    await ((await this.exists(key)) ? this.update(key, data) : this.create(data));
    this.translator.forget(locale, domain);
  }
}
