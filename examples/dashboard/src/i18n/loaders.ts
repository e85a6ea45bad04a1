import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import type { TranslationRepository } from './translation.js';

/** Texts by message id. */
export type Catalogue = Record<string, string>;

/** A plugin of `translationLoaders`. */
export interface TranslationLoader {
  load(locale: string, domain: string): Promise<Catalogue>;
}

const catalogue = z.record(z.string(), z.string());

/** Reads `DOMAIN.LOCALE.json` from a folder, on top of `DOMAIN.json`, which serves every locale. */
export class FileLoader implements TranslationLoader {
  constructor(private readonly directory: string) {}

  async load(locale: string, domain: string): Promise<Catalogue> {
    return { ...(await this.read(`${domain}.json`)), ...(await this.read(`${domain}.${locale}.json`)) };
  }

  private async read(name: string): Promise<Catalogue> {
    const file = join(this.directory, name);
    try {
      return catalogue.parse(JSON.parse(await readFile(file, 'utf8')));
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return {};
      throw new Error(`Cannot read the translations in ${file}.`, { cause });
    }
  }
}

/** Reads the rows that administrators edit. */
export class DatabaseLoader implements TranslationLoader {
  constructor(private readonly translations: TranslationRepository) {}

  load(locale: string, domain: string): Promise<Catalogue> {
    return this.translations.catalogue(locale, domain);
  }
}
