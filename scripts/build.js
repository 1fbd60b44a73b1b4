import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleOptions } from './bundle.js';
import { BUILD_STAMP_FILE, buildStamp, ensureInstalled, ROOT, run } from './project.js';

ensureInstalled({ toBuildOnly: true });
const stamp = buildStamp();
const { build } = await import('esbuild');
rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
await build(bundleOptions({ cli: 'lib/cli/main.ts' }));
run(process.execPath, ['node_modules/next/dist/bin/next', 'build'], { NODE_ENV: 'production' });
writeFileSync(BUILD_STAMP_FILE, stamp);
