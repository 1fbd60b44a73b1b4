import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './project.js';

/** @param {string} folder */
function packageIn(folder) {
  return JSON.parse(readFileSync(join(ROOT, folder, 'package.json'), 'utf8'));
}

/**
 * How the command and its threads are bundled. Packages in `dependencies` stay in node_modules. Any other that the
 * code imports is copied in, which suits those of many small files that each thread would load at every start.
 * @param {Record<string, string>} entryPoints
 * @returns {import('esbuild').BuildOptions}
 */
export function bundleOptions(entryPoints) {
  return {
    absWorkingDir: ROOT,
    entryPoints: {
      worker: 'lib/monitor/thread.ts',
      'backup-thread': 'lib/monitor/backup-thread.ts',
      'config-thread': 'lib/config/thread.ts',
      'next-thread': 'lib/server/next/thread.ts',
      ...entryPoints,
    },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: Object.keys(packageIn('.').dependencies),
    // For Node, yaml offers CommonJS, which cannot be bundled into a module.
    alias: { yaml: './node_modules/yaml/browser/index.js' },
    // Packages in CommonJS call it for Node's own modules.
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
    metafile: true,
    logLevel: 'warning',
  };
}

/** The packages that lib/host/packages.ts loads. @type {import('esbuild').BuildOptions} */
export const PACKAGE_OPTIONS = {
  absWorkingDir: ROOT,
  entryPoints: { abitype: 'abitype', liquidjs: 'liquidjs', tldts: 'tldts' },
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  bundle: true,
  platform: 'node',
  target: 'node20',
  metafile: true,
  logLevel: 'warning',
};

/**
 * The licences of the packages that were copied in.
 * @param {string[]} files
 */
export function licencesOf(files) {
  const folders = files.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);
  const notices = [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = packageIn(folder);
    const texts = readdirSync(join(ROOT, folder))
      .filter((file) => /^(licen[cs]e|notice)/i.test(file))
      .map((file) => readFileSync(join(ROOT, folder, file), 'utf8').trim());
    return [`${name} ${version}, licensed under ${license}`, ...texts].join('\n\n');
  });
  return `${notices.join('\n\n---\n\n')}\n`;
}
