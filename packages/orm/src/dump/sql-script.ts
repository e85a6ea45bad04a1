/** A piece of a dump that PGlite can run: statements, or one COPY with its rows. */
export type ScriptPart = { sql: string; rows?: string };

// What can hide or start a psql construct: a comment, an opening quote, a backslash command, or a COPY.
const TOKEN = /--[^\n]*|\/\*|(?<![\w$])[eE]'|['"]|(?<![\w$])\$\w*\$|^\\.*|^COPY .* FROM stdin;\r?\n/gm;

/** Splits a script for psql into what a bare connection can run. Text inside quotes is never taken for syntax. */
export function splitScript(script: string): ScriptPart[] {
  const parts: ScriptPart[] = [];
  const tokens = new RegExp(TOKEN);
  let start = 0;
  for (let match = tokens.exec(script); match; match = tokens.exec(script)) {
    const [token] = match;
    if (token.startsWith('\\')) {
      if (!/^\\(un)?restrict\b/.test(token)) {
        throw new Error(`the embedded database cannot run the psql command ${token.split(/\s/)[0]}`);
      }
      parts.push({ sql: script.slice(start, match.index) });
      start = tokens.lastIndex;
    } else if (token.startsWith('COPY')) {
      const terminator = /(?<=\n)\\\.\r?(\n|$)/g;
      terminator.lastIndex = tokens.lastIndex;
      const end = terminator.exec(script);
      if (!end) throw new Error('the file ends in the middle of a table');
      parts.push(
        { sql: script.slice(start, match.index) },
        { sql: token.replace(/stdin;\s*$/, "'/dev/blob'"), rows: script.slice(tokens.lastIndex, end.index) },
      );
      start = tokens.lastIndex = terminator.lastIndex;
    } else if (!token.startsWith('--')) {
      tokens.lastIndex = endOfQuote(script, token, tokens.lastIndex);
    }
  }
  parts.push({ sql: script.slice(start) });
  return parts.filter((part) => part.sql.trim() !== '' && part.rows !== '');
}

/** A doubled quote needs no care outside E'...': it reads as one string ending and another beginning. */
function endOfQuote(script: string, opening: string, from: number): number {
  if (/^e'$/i.test(opening)) {
    for (let at = from; at < script.length; at++) {
      if (script[at] === '\\' || script.startsWith("''", at)) at++;
      else if (script[at] === "'") return at + 1;
    }
    return script.length;
  }
  const closing = opening === '/*' ? '*/' : opening;
  const at = script.indexOf(closing, from);
  return at < 0 ? script.length : at + closing.length;
}

/** Drops the one setting in pg_dump's header that servers before PostgreSQL 17 refuse. */
export function withoutNewerSettings(header: string): string {
  return header.replace(
    /(?<=^SET idle_in_transaction_session_timeout = 0;\n)SET transaction_timeout = 0;\n/m,
    '',
  );
}
