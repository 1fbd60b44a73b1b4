// Next.js reloads the pages by itself. This restarts the service when the code behind them changes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { bundleOptions } from './bundle.js';
import { BUILD_STAMP_FILE, ensureInstalled, ROOT } from './project.js';

ensureInstalled();
rmSync(BUILD_STAMP_FILE, { force: true });
const { context } = await import('esbuild');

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
  plugins: [{ name: 'restart', setup: (build) => build.onEnd(restart) }],
});
for (const signal of ['SIGINT', 'SIGTERM'])
  process.on(signal, () => stopService().then(() => process.exit()));
await bundler.watch();
