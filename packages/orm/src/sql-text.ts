/** Text as an SQL string, whatever the server's setting for backslashes. */
export function quoteLiteral(text: string): string {
  return `E'${text.replace(/['\\]/g, '$&$&')}'`;
}

/** One statement that runs `body` as PL/pgSQL. */
export function doBlock(body: string): string {
  return `DO ${quoteLiteral(`BEGIN ${body} END`)};`;
}
