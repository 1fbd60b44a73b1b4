import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { extname, join, relative, sep } from 'node:path';
import { OperatorError } from '@/lib/base/core/errors';
import { INSTALL_ROOT } from '@/lib/base/host/install';
import type { Content } from '@/lib/routes/http/content';

export const BUILD = join(INSTALL_ROOT, '.next');
const ASSETS = join(INSTALL_ROOT, 'dist/assets');
const FILE_TYPES: Partial<Record<string, string>> = {
  '.js': 'text/javascript; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
};

export function buildId(): string {
  const file = join(BUILD, 'BUILD_ID');
  if (!existsSync(file))
    throw new OperatorError(`The page is not built. Run "npm run build" in ${INSTALL_ROOT}.`);
  return readFileSync(file, 'utf8').trim();
}

/** The path prefix of the files whose names change with their content. scripts/assets.js has the same value. */
export const ASSET_PATH = '/_static/';

/** What scripts/assets.js has built. */
export interface Assets {
  page: { path: string; hash: string };
  chart: { path: string; hash: string };
  /** The path of the font that every page needs. */
  font: string;
  css: { public: string; console: string };
}

export function readAssets(): Assets {
  return JSON.parse(readFileSync(join(ASSETS, 'manifest.json'), 'utf8')) as Assets;
}

/** Our scripts and fonts, and the files in `public`, by their paths on the site. */
export function staticFiles(): Map<string, string> {
  const under = (folder: string): [string, string][] =>
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && extname(entry.name) !== '.br')
      .map((entry) => join(entry.parentPath, entry.name))
      .map((file) => [`/${relative(folder, file).replaceAll(sep, '/')}`, file]);
  return new Map([...under(join(ASSETS, 'files')), ...under(join(INSTALL_ROOT, 'public'))]);
}

export async function readStaticFile(file: string): Promise<Content> {
  return {
    status: 200,
    type: FILE_TYPES[extname(file)] ?? 'application/octet-stream',
    body: await readFile(file),
    brotli: await readFile(`${file}.br`).catch(() => undefined),
  };
}
