// Restarts the service when the code changes, and builds the styles and scripts again when a page's files do.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, watch, watchFile } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildAssets } from './assets.js';
import { bundleOptions, PACKAGE_OPTIONS } from './bundle.js';
import { NEXT_RUNTIME } from './next-runtime.js';
import { BUILD_STAMP_FILE, ensureInstalled, ROOT } from './project.js';
import { screensForEsbuild } from './screens.js';

ensureInstalled();
rmSync(BUILD_STAMP_FILE, { force: true });
// The trimmed copy of Next.js from a build would shadow the full package, which development needs.
rmSync(NEXT_RUNTIME, { recursive: true, force: true });
const { build, context } = await import('esbuild');
await build(PACKAGE_OPTIONS);

/** @type {import('node:child_process').ChildProcess | undefined} */
let service;
let steps = Promise.resolve();

/**
 * Runs the steps one at a time, so that the service never starts while its assets are being written.
 * @param {() => Promise<unknown>} step
 */
function enqueue(step) {
  steps = steps.then(step).then(() => undefined, console.error);
}

function isRunning() {
  return service?.exitCode === null && service.signalCode === null;
}

async function stopService() {
  if (service && isRunning() && service.kill()) await once(service, 'exit');
}

async function restartService() {
  await stopService();
  const env = { ...process.env, NEXT_TELEMETRY_DISABLED: '1' };
  const started = spawn(process.execPath, ['--enable-source-maps', 'dist/dev.js'], {
    cwd: ROOT,
    stdio: 'inherit',
    env,
  });
  started.on('exit', () => {
    if (!started.killed)
      console.log('The service has stopped. Edit the code or the config to start it again.');
  });
  service = started;
}

/** @param {import('esbuild').BuildResult} result */
function restartIfBuilt({ errors }) {
  if (errors.length === 0) enqueue(restartService);
}

const bundler = await context({
  ...bundleOptions({ dev: 'scripts/dev-server.ts' }),
  external: ['next', ...(bundleOptions({}).external ?? [])],
  plugins: [screensForEsbuild, { name: 'restart', setup: (build) => build.onEnd(restartIfBuilt) }],
});
for (const signal of ['SIGINT', 'SIGTERM'])
  process.on(signal, () => stopService().then(() => process.exit()));
await buildAssets();
await bundler.watch();

async function rebuildPages() {
  await stopService();
  await buildAssets();
  await bundler.rebuild();
}

/** @type {NodeJS.Timeout | undefined} */
let timer;
for (const folder of ['app', 'components'])
  watch(join(ROOT, folder), { recursive: true }, () => {
    clearTimeout(timer);
    timer = setTimeout(() => enqueue(rebuildPages), 100);
  });

// A running service reloads its config by itself.
watchFile(resolve(ROOT, process.env.STATUSPAGE_CONFIG ?? 'config.yaml'), { interval: 500 }, () => {
  if (!isRunning()) enqueue(restartService);
});
