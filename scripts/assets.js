// Builds the scripts, styles and font that pages load or inline. lib/threads/web/next/build-files.ts reads them.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { ROOT } from './project.js';

const OUT = join(ROOT, 'dist/assets');
const ASSET_PATH = '/_static/';
export const FONT_PACKAGE = 'node_modules/@fontsource-variable/inter';

/** The parts of Inter that are kept. A browser fetches a part only if the page has one of its letters. */
const FONT_RANGES = {
  latin: '20-7E A0-FF 131 152-153 2009 2013-2014 2018-201A 201C-201E 2022 2026 202F 20AC 2122',
  'latin-ext': '100-130 132-151 154-17F 218-21B',
  cyrillic: '400-45F 490-491 2116',
  greek: '384-38A 38C 38E-3A1 3A3-3CE',
  vietnamese: '1A0-1A1 1AF-1B0 1EA0-1EF9',
};

/** @param {string | Uint8Array} content */
function sha256(content) {
  return createHash('sha256').update(content);
}

/**
 * @param {string} path on the site
 * @param {string | Uint8Array} content
 */
function write(path, content) {
  const file = join(OUT, 'files', path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, content);
  if (extname(file) === '.js') writeFileSync(`${file}.br`, brotliCompressSync(content));
  return path;
}

/**
 * Writes a file under a name that changes with its content, so that browsers can cache it forever.
 * @param {string} name
 * @param {string | Uint8Array} content
 */
function writeHashed(name, content) {
  return write(ASSET_PATH + name.replace('.', `-${sha256(content).digest('hex').slice(0, 10)}.`), content);
}

async function buildFonts() {
  const { default: subsetFont } = await import('subset-font');
  const faces = [];
  for (const [part, written] of Object.entries(FONT_RANGES)) {
    const letters = written.split(' ').flatMap((range) => {
      const [first = 0, last = first] = range.split('-').map((hex) => parseInt(hex, 16));
      return Array.from({ length: last - first + 1 }, (_, index) => String.fromCodePoint(first + index));
    });
    const whole = readFileSync(join(ROOT, FONT_PACKAGE, `files/inter-${part}-wght-normal.woff2`));
    const font = await subsetFont(whole, letters.join(''), {
      targetFormat: 'woff2',
      variationAxes: { wght: { min: 400, max: 600 } },
    });
    const path = writeHashed(`${part}.woff2`, font);
    // With `optional`, a font that comes late is not swapped in, so no text moves.
    const rule = `@font-face{font-family:Inter;font-weight:400 600;font-display:optional;src:url(${path});unicode-range:U+${written.replaceAll(' ', ',U+')}}`;
    faces.push({ path, rule });
  }
  return faces;
}

/** @param {string} name */
async function buildCss(name) {
  const { default: postcss } = await import('postcss');
  const { default: tailwind } = await import('@tailwindcss/postcss');
  const from = join(ROOT, `app/${name}.css`);
  const { css } = await postcss([tailwind({ base: ROOT, optimize: { minify: true } })]).process(
    readFileSync(from, 'utf8'),
    { from },
  );
  return css.replace(/^\/\*!.*?\*\/\s*/s, '').trim();
}

/** Returns the files that went into the scripts. */
export async function buildAssets() {
  const { build } = await import('esbuild');
  rmSync(OUT, { recursive: true, force: true });
  const { outputFiles, metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: ['components/client/page.ts', 'components/client/chart.tsx', 'components/client/embed.ts'],
    outdir: OUT,
    ...{
      write: false,
      metafile: true,
      bundle: true,
      minify: true,
      legalComments: 'none',
      logLevel: 'warning',
    },
    format: 'iife',
    target: 'es2022',
    jsx: 'automatic',
    define: { 'process.env.NODE_ENV': '"production"' },
  });
  /** @param {string} name */
  const codeOf = (name) => outputFiles.find(({ path }) => path.endsWith(name))?.text ?? '';
  /** @param {string} name */
  const script = (name) => ({
    path: writeHashed(name, codeOf(name)),
    hash: `sha256-${sha256(codeOf(name)).digest('base64')}`,
  });
  write('/embed.js', codeOf('embed.js'));

  const fonts = await buildFonts();
  const faces = fonts.map(({ rule }) => rule).join('');
  const css = { public: faces + (await buildCss('public')), console: faces + (await buildCss('console')) };
  const manifest = { page: script('page.js'), chart: script('chart.js'), font: fonts[0]?.path, css };
  writeFileSync(join(OUT, 'manifest.json'), JSON.stringify(manifest));
  return Object.keys(metafile.inputs);
}
