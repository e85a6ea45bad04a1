import { EntityRepository, defineEntity, p } from '@mikro-orm/postgresql';

const schema = defineEntity({
  name: 'Translation',
  repository: () => TranslationRepository,
  properties: {
    locale: p.string().primary(),
    domain: p.string().primary(),
    message: p.string().primary(),
    text: p.text(),
  },
});

export class Translation extends schema.class {}
schema.setClass(Translation);

export class TranslationRepository extends EntityRepository<Translation> {
  async catalogue(locale: string, domain: string): Promise<Record<string, string>> {
    const rows = await this.find({ locale, domain });
    return Object.fromEntries(rows.map(({ message, text }) => [message, text]));
  }
}
