import { join } from 'node:path';
import { bundleOptions } from './bundle.js';
import { ensureBuilt, ROOT } from './project.js';
import { ensureTools } from './test-tools.js';

ensureTools(['chromium', 'redis', 'wrk', 'openssl', 'blackbox-exporter']);
ensureBuilt();
const { build } = await import('esbuild');
await build({
  ...bundleOptions({}),
  entryPoints: ['bench/main.ts'],
  outdir: 'dist/bench',
  packages: 'external',
  alias: {},
});
await import(join(ROOT, 'dist/bench/main.js'));
