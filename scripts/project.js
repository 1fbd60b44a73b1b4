// These scripts are plain JavaScript, because they run before anything is installed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

const BUILD_INPUTS = [
  ...['app', 'checkers', 'components', 'lib', 'scripts/build.js', 'scripts/bundle.js', 'scripts/assets.js'],
  ...[
    'scripts/next-runtime.js',
    'scripts/screens.js',
    'next.config.js',
    'tsconfig.json',
    'package-lock.json',
  ],
];

/**
 * @param {string} command
 * @param {Record<string, string>} environment
 */
function spawnOptions(command, environment) {
  const env = { ...process.env, NEXT_TELEMETRY_DISABLED: '1', ...environment };
  return { cwd: ROOT, env, shell: process.platform === 'win32' && command === 'npm' };
}

/**
 * Runs a command in the project, with its output on standard error, and ends this process if it fails.
 * @param {string} command
 * @param {string[]} args
 * @param {Record<string, string>} [environment]
 */
export function run(command, args, environment = {}) {
  const { status, error } = spawnSync(command, args, {
    ...spawnOptions(command, environment),
    stdio: ['ignore', 2, 2],
  });
  if (error) console.error(`Could not run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * Runs a command as one named step, and says how long it took. Its output is shown only if it fails, which ends this process.
 * @param {string} title
 * @param {string} command
 * @param {string[]} args
 * @param {Record<string, string>} [environment]
 */
function runStep(title, command, args, environment = {}) {
  const startedAt = performance.now();
  process.stderr.write(`${title} … `);
  const { status, error, stdout, stderr } = spawnSync(command, args, {
    ...spawnOptions(command, environment),
    stdio: ['ignore', 'pipe', 'pipe'],
    maxBuffer: Infinity,
  });
  console.error(
    `${status === 0 ? 'done in' : 'failed after'} ${Math.ceil((performance.now() - startedAt) / 1000)} s`,
  );
  if (status === 0) return;
  console.error(error ? `Could not run ${command}: ${error.message}` : `${stdout}${stderr}`);
  process.exit(status ?? 1);
}

/** @param {string[]} paths */
function fingerprint(paths) {
  const hash = createHash('sha256');
  for (const path of paths) {
    const isFolder = statSync(join(ROOT, path)).isDirectory();
    const inside = isFolder
      ? readdirSync(join(ROOT, path), { recursive: true, encoding: 'utf8' }).sort()
      : [''];
    for (const file of inside.map((name) => join(path, name))) {
      if (statSync(join(ROOT, file)).isFile()) hash.update(file).update(readFileSync(join(ROOT, file)));
    }
  }
  return hash.digest('hex');
}

/** An environment variable that we set when we run npm, so that the `prepare` script does not run npm again. */
export const INSTALLING = 'STATUSPAGE_INSTALLING';

/** With `toBuildOnly`, SQLite is not compiled: a build does not load it. */
export function ensureInstalled({ toBuildOnly = false } = {}) {
  if (hasLockedVersions() && (toBuildOnly || hasSqlite())) return;
  // When run by `npm install --global`, we inherit its settings through the environment. These flags override them.
  const here = ['--global=false', '--location=project', `--prefix=${ROOT}`, '--dry-run=false'];
  const all = ['--include=dev', '--include=optional', `--ignore-scripts=${toBuildOnly}`];
  delete process.env.npm_config_allow_scripts;
  const title = 'Installing the dependencies (a few minutes, if SQLite has to be compiled)';
  runStep(title, 'npm', ['ci', ...here, ...all, '--no-audit', '--no-fund'], {
    JOBS: 'max',
    [INSTALLING]: '1',
  });
}

function hasSqlite() {
  const probe = ['-e', "new (require('better-sqlite3'))(':memory:')"];
  return spawnSync(process.execPath, probe, { cwd: ROOT }).status === 0;
}

function hasLockedVersions() {
  const record = join(ROOT, 'node_modules/.package-lock.json');
  if (!existsSync(record)) return false;
  /** @type {(file: string) => Record<string, { version?: string, optional?: boolean }>} */
  const packagesIn = (file) => JSON.parse(readFileSync(file, 'utf8')).packages;
  const installed = packagesIn(record);
  return Object.entries(packagesIn(join(ROOT, 'package-lock.json'))).every(
    ([path, { version, optional }]) =>
      path === '' || (installed[path] ? installed[path].version === version : optional),
  );
}

export function buildStamp() {
  return fingerprint(BUILD_INPUTS);
}

export const BUILD_STAMP_FILE = join(ROOT, 'dist/.stamp');

export function ensureBuilt({ toBuildOnly = false } = {}) {
  ensureInstalled({ toBuildOnly });
  const complete = existsSync(BUILD_STAMP_FILE) && existsSync(join(ROOT, '.next/BUILD_ID'));
  if (complete && readFileSync(BUILD_STAMP_FILE, 'utf8') === buildStamp()) return;
  runStep('Building', process.execPath, ['scripts/build.js']);
}
