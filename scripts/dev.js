// Restarts the service when the code changes, and builds the styles and scripts again when a page's files do.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, watch } from 'node:fs';
import { join } from 'node:path';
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

async function stopService() {
  if (service?.exitCode === null && service.kill()) await once(service, 'exit');
}

/** @param {import('esbuild').BuildResult} result */
async function restart({ errors }) {
  if (errors.length > 0) return;
  await stopService();
  const env = { ...process.env, NEXT_TELEMETRY_DISABLED: '1' };
  service = spawn(process.execPath, ['dist/dev.js'], { cwd: ROOT, stdio: 'inherit', env });
}

const bundler = await context({
  ...bundleOptions({ dev: 'scripts/dev-server.ts' }),
  external: ['next', ...(bundleOptions({}).external ?? [])],
  plugins: [screensForEsbuild, { name: 'restart', setup: (build) => build.onEnd(restart) }],
});
for (const signal of ['SIGINT', 'SIGTERM'])
  process.on(signal, () => stopService().then(() => process.exit()));
await buildAssets();
await bundler.watch();

let rebuilt = Promise.resolve();
/** @type {NodeJS.Timeout | undefined} */
let timer;
const rebuild = () => {
  rebuilt = rebuilt
    .then(buildAssets)
    .then(() => bundler.rebuild())
    .then(() => undefined, console.error);
};
for (const folder of ['app', 'components'])
  watch(join(ROOT, folder), { recursive: true }, () => {
    clearTimeout(timer);
    timer = setTimeout(rebuild, 100);
  });
