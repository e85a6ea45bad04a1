/** A name as an SQL identifier. Unlike MikroORM's quoting, this takes a dot for part of the name. */
export function quoteIdentifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** The name of a table or view in SQL, after its schema if it has one. */
export function qualifiedName(schema: string | undefined, name: string): string {
  return [schema ?? [], name].flat().map(quoteIdentifier).join('.');
}
