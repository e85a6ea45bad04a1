import iso from 'i18n-iso-countries';

export interface Country {
  /** ISO 3166-1 alpha-2, such as `SE`. */
  readonly code: string;
  readonly name: string;
}

/** The countries of the world, named in one language. */
export class CountryService {
  readonly #byCode: ReadonlyMap<string, Country>;

  constructor(language: string) {
    const names = new Intl.DisplayNames(language, { type: 'region' });
    const countries = Object.keys(iso.getAlpha2Codes())
      .map((code) => ({ code, name: names.of(code) ?? code }))
      .sort((a, b) => a.name.localeCompare(b.name, language));
    this.#byCode = new Map(countries.map((country) => [country.code, country]));
  }

  all(): Country[] {
    return [...this.#byCode.values()];
  }

  find(code: string): Country | undefined {
    return this.#byCode.get(code.toUpperCase());
  }
}
