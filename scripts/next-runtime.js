// Next.js takes 340 MB with its compiler, and serving needs 15 MB of that. The build traces which files those are.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { ROOT } from './project.js';

const BUILD = join(ROOT, '.next');
/** The folder where both the built pages and lib/threads/web/next/app.ts look for packages first. */
export const NEXT_RUNTIME = join(BUILD, 'node_modules');

/** Packages for resizing images, which is turned off. */
const UNUSED = /^(sharp|@img|@next\/safe-image-optimization[^/]*|detect-libc|semver)\//;

const LIST_LOADED_FILES = `
  require('next')({ quiet: true }).prepare().then(() => {
    require('node:fs').writeSync(3, JSON.stringify(Object.keys(require.cache)));
    process.exit();
  })`;

/** The build's traces lack the files of a custom server. So this starts one, and asks what it has loaded. */
function filesOfCustomServer() {
  const { output, status } = spawnSync(process.execPath, ['-e', LIST_LOADED_FILES], {
    cwd: ROOT,
    env: { ...process.env, NODE_ENV: 'production' },
    stdio: ['ignore', 'ignore', 'inherit', 'pipe'],
  });
  if (status !== 0) throw new Error('The built app does not start.');
  /** @type {string[]} */
  const loaded = JSON.parse(String(output[3]));
  return loaded.flatMap((file) => [file, ...packageFilesAbove(file)]);
}

/** As it reads its config, Next.js looks these up, and fails if one is missing. It never loads them. */
function filesLookedUp() {
  const compiled = join(ROOT, 'node_modules/next/dist/compiled');
  const webpack = readdirSync(join(compiled, 'webpack')).filter((name) => !name.startsWith('bundle'));
  return [...webpack.map((name) => join('webpack', name)), '@babel/runtime/package.json'].map((file) =>
    join(compiled, file),
  );
}

/**
 * The package.json files above `path`, which Node reads to resolve a module.
 * @param {string} path
 * @returns {string[]}
 */
function packageFilesAbove(path) {
  const folder = dirname(path);
  if (folder === path) return [];
  return [join(folder, 'package.json')].filter(existsSync).concat(packageFilesAbove(folder));
}

/** Copies the files that serving needs into the build, and returns their original paths in the project. */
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
    return files.map((file) => resolve(dirname(trace), file));
  });
  const modules = realpathSync(join(ROOT, 'node_modules'));
  const needed = [
    ...new Set([...traced, ...filesOfCustomServer(), ...filesLookedUp()].map((file) => realpathSync(file))),
  ]
    .map((file) => relative(modules, file).replaceAll('\\', '/'))
    .filter((file) => !file.startsWith('..') && !UNUSED.test(file));
  for (const file of needed) cpSync(join(ROOT, 'node_modules', file), join(NEXT_RUNTIME, file));
  return needed.map((file) => `node_modules/${file}`);
}
