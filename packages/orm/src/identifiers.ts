/** A name as an SQL identifier. Unlike MikroORM's quoting, this takes a dot for part of the name. */
export function quoteIdentifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
