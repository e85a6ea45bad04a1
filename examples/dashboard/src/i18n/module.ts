import { join } from 'node:path';
import accepts from '@fastify/accepts';
import { defineModule } from '@purvey/application';
import { domainModule } from '@purvey/domain';
import { httpModule } from '@purvey/fastify';
import { construct, option, setting } from '@purvey/service-manager';
import { z } from 'zod';
import { Language, LanguageController } from './language.js';
import { DatabaseLoader, FileLoader, type TranslationLoader } from './loaders.js';
import { TranslationEditor } from './translation-editor.js';
import { Translation } from './translation.js';
import { Translator, translationSettings } from './translator.js';

/** The config with which a module adds its folder under `locales/` to the sources. */
export function localeFolder(name: string): { sources: object[] } {
  return {
    sources: [{ loader: 'files', options: { directory: join(import.meta.dirname, '../../locales', name) } }],
  };
}

export function checkLoader(plugin: unknown): asserts plugin is TranslationLoader {
  if (typeof (plugin as TranslationLoader).load !== 'function') throw new TypeError('It has no load method.');
}

export const i18nModule = defineModule({
  name: 'i18n',
  requires: [domainModule, httpModule],
  configSchema: { translations: translationSettings },
  config: {
    orm: { entities: [Translation] },
    http: { plugins: { accepts } },
    translations: { domains: ['default'] },
    serviceManager: {
      pluginManagers: { translationLoaders: { configKey: 'translationLoaders', validate: checkLoader } },
      factories: {
        translator: construct(Translator, [setting('translations'), 'translationLoaders']),
        language: construct(Language, ['request', setting('translations'), 'translator']),
      },
      // Scoped and lazy together: shared services get a proxy that follows the current request.
      scoped: ['language'],
      lazy: ['language'],
      eager: ['translator'],
    },
    translationLoaders: {
      factories: {
        files: construct(FileLoader, [option('directory')]),
        database: construct(DatabaseLoader, ['repository.Translation']),
      },
      shared: { files: false },
    },
    domainServices: {
      factories: { Translations: construct(TranslationEditor, [setting('translations'), 'translator']) },
    },
    controllers: { factories: { language: construct(LanguageController, ['language']) } },
    routes: { language: { path: '/language/:locale', controller: 'language', action: 'choose' } },
    rpc: {
      translations: {
        service: 'domain.Translations',
        methods: {
          set: z.object({
            locale: z.string(),
            domain: z.string().default('default'),
            message: z.string().regex(/^[\w.]{1,200}$/),
            text: z.string().max(2000),
          }),
        },
      },
    },
  },
});
