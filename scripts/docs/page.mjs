import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import GithubSlugger from 'github-slugger';
import { marked } from 'marked';

/** The code fences, links and heading anchors of a Markdown file. Lines count from 1. */
export function readPage(file) {
  const source = readFileSync(file, 'utf8');
  const page = { file, fences: [], links: [], anchors: new Set() };
  const slugger = new GithubSlugger();

  // Tokens carry no position, but they come in the order of the text.
  let cursor = 0;
  function lineOf(token) {
    const found = source.indexOf(token.raw.trimStart().split('\n')[0], cursor);
    if (found >= 0) cursor = found + 1;
    return source.slice(0, cursor).split('\n').length;
  }

  marked.walkTokens(marked.lexer(source), (token) => {
    if (token.type === 'heading') page.anchors.add(slugger.slug(plainText(token)));
    if (token.type === 'link' || token.type === 'image') {
      page.links.push({ href: token.href, line: lineOf(token) });
    }
    if (token.type === 'code' && token.lang) {
      const [language, ...words] = token.lang.split(/\s+/);
      const path = words.find((word) => word.startsWith('file='))?.slice('file='.length);
      const flags = words.filter((word) => !word.startsWith('file='));
      page.fences.push({ language, path, flags, code: token.text, line: lineOf(token) });
    }
  });
  return page;
}

function plainText(token) {
  return token.tokens ? token.tokens.map(plainText).join('') : (token.text ?? '');
}

/** The page's relative links that lead to no file or no heading. Links to other sites are not fetched. */
export function brokenLinks(page) {
  return page.links.flatMap(({ href, line }) => {
    if (/^([a-z][a-z\d+.-]*:|\/\/)/i.test(href)) return [];
    const [path, anchor] = href.split('#').map(decodeURIComponent);
    const target = path ? resolve(dirname(page.file), path) : page.file;
    if (!existsSync(target)) return [{ line, message: `Broken link ${href}: no such file.` }];
    if (anchor && target.endsWith('.md') && !readPage(target).anchors.has(anchor)) {
      return [{ line, message: `Broken link ${href}: no such heading.` }];
    }
    return [];
  });
}
