import { Type } from '@mikro-orm/core';
import { inject, injectable } from 'inversify';
import { z } from 'zod';
import { type Country, CountryService } from './country-service.js';

/** Stores a country as its code. The container builds this type, so it can have a dependency. */
@injectable()
export class CountryType extends Type<Country | null, string | null> {
  /** What the OpenAPI document says of a country. */
  static readonly jsonSchema = z.toJSONSchema(z.object({ code: z.string(), name: z.string() }));

  constructor(@inject(CountryService) private readonly countries: CountryService) {
    super();
  }

  override convertToDatabaseValue(value: Country | string | null): string | null {
    return typeof value === 'string' ? value : (value?.code ?? null);
  }

  override convertToJSValue(code: string | null): Country | null {
    // A code that has left the standard is kept, so that saving the row does not erase it.
    return code ? (this.countries.find(code) ?? { code, name: code }) : null;
  }

  override getColumnType(): string {
    return 'varchar(2)';
  }
}
