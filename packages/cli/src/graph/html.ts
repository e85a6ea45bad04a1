import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import type { Drawing } from './drawing.js';
import { PALETTE } from './palette.js';

const ASSETS = new URL('../../assets/', import.meta.url);

/** One page that holds its data, script and styles, and whose policy forbids it to load anything else. */
export async function toHtml(drawing: Drawing): Promise<string> {
  const script = await pageScript();
  const colours = Object.entries(PALETTE).map(
    ([style, { fill, line, ink }]) => `.${style} { --fill: ${fill}; --line: ${line}; --ink: ${ink}; }`,
  );
  const styles = [await readFile(new URL('page.css', ASSETS), 'utf8'), ...colours].join('\n');
  const policy = `default-src 'none'; script-src '${digest(script)}'; style-src '${digest(styles)}'`;
  const legend = ['shared', 'scoped', 'unshared', 'lazy', 'problem'].map(
    (style) => `<span><i class="swatch ${style}"></i>${style}</span>`,
  );

  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Services · Purvey</title>
<style>${styles}</style>
</head>
<body>
<header>
<h1>Purvey</h1>
<input id="search" type="search" placeholder="Search services ( / )" aria-label="Search services" autocomplete="off">
<button id="all">Show all</button>
<button id="fit">Fit</button>
<button id="in" aria-label="Zoom in">+</button>
<button id="out" aria-label="Zoom out">−</button>
<span id="count" class="note" role="status"></span>
<div id="legend">${legend.join('')}</div>
</header>
<svg id="canvas" role="img" aria-label="The graph of services">
<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="8" markerHeight="8" markerUnits="userSpaceOnUse" orient="auto"><path d="M0,1L8,4L0,7z"/></marker>
<g id="scene"></g>
</svg>
<aside id="panel"><noscript>This page needs JavaScript.</noscript></aside>
<script id="data" type="application/json">${JSON.stringify(drawing).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>`;
}

async function pageScript(): Promise<string> {
  const licence = await readFile(
    new URL('LICENSE', import.meta.resolve('@dagrejs/dagre/package.json')),
    'utf8',
  );
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL('page.js', ASSETS))],
    bundle: true,
    minify: true,
    write: false,
    legalComments: 'none',
    tsconfigRaw: {},
    banner: { js: `/*! Includes dagre and graphlib.\n${licence}*/` },
  });
  return outputFiles.map((file) => file.text).join('');
}

// A browser hashes the text after its parser has normalised line ends.
function digest(text: string): string {
  return `sha256-${createHash('sha256').update(text.replace(/\r\n?/g, '\n')).digest('base64')}`;
}
