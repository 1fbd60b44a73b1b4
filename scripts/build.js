import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildAssets, FONT_PACKAGE } from './assets.js';
import { bundleOptions, licencesOf, PACKAGE_OPTIONS } from './bundle.js';
import { copyNextRuntime } from './next-runtime.js';
import { BUILD_STAMP_FILE, buildStamp, ensureInstalled, ROOT, run } from './project.js';

ensureInstalled({ toBuildOnly: true });
const stamp = buildStamp();
const { build } = await import('esbuild');
rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
const { metafile } = await build(bundleOptions({ cli: 'lib/cli/commands/main.ts' }));
const copied = [
  ...Object.keys(metafile?.inputs ?? {}),
  ...Object.keys((await build(PACKAGE_OPTIONS)).metafile?.inputs ?? {}),
  ...(await buildAssets()),
  FONT_PACKAGE,
  'node_modules/tailwindcss',
];
run(process.execPath, ['node_modules/next/dist/bin/next', 'build'], { NODE_ENV: 'production' });
writeFileSync(join(ROOT, 'dist/LICENSES.txt'), licencesOf([...copied, ...copyNextRuntime()]));
writeFileSync(BUILD_STAMP_FILE, stamp);
