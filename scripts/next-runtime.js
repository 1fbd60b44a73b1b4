// Next.js takes 340 MB with its compiler, and serving needs 12 MB of that. The build traces which files those are.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { ROOT } from './project.js';

const BUILD = join(ROOT, '.next');
/** Where both the built pages and lib/server/next/internals.ts look first. */
export const NEXT_RUNTIME = join(BUILD, 'node_modules');

/** For resizing images, which is turned off. */
const UNUSED = /^(sharp|@img|@next\/safe-image-optimization[^/]*|detect-libc|semver)\//;

/** Copies them beside the build, and returns their paths in the project. */
export function copyNextRuntime() {
  const ofPages = readdirSync(join(BUILD, 'server'), { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.nft.json'),
  );
  const traces = ['next-server.js.nft.json', ...ofPages.map((name) => join('server', name))].map((name) =>
    join(BUILD, name),
  );
  const traced = traces.flatMap((trace) => {
    /** @type {{ files: string[] }} */
    const { files } = JSON.parse(readFileSync(trace, 'utf8'));
    return files.map((file) =>
      relative(join(ROOT, 'node_modules'), resolve(dirname(trace), file)).replaceAll('\\', '/'),
    );
  });
  const needed = [...new Set(traced)].filter((file) => !file.startsWith('..') && !UNUSED.test(file));
  for (const file of needed) cpSync(join(ROOT, 'node_modules', file), join(NEXT_RUNTIME, file));
  return needed.map((file) => `node_modules/${file}`);
}
