// Runs test/takeovers in a network of its own, which has no route to anywhere else and is gone afterwards.
import { spawnSync } from 'node:child_process';
import { ensureBuilt, ROOT } from './project.js';
import { ensureCondaTools, ensureTools, toolPath } from './test-tools.js';

if (process.getuid?.() !== 0) {
  console.error(
    'These tests make network namespaces, which only root may do. Run them with sudo, or in a container.',
  );
  process.exit(1);
}
ensureTools(['ip', 'nft', 'faketime']);
ensureCondaTools(['minio', 'litestream']);
ensureBuilt();
const setUp = `mkdir -p /run/netns && mount -t tmpfs tmpfs /run/netns && ${toolPath('ip')} link set lo up && exec "$@"`;
const vitest = [process.execPath, 'node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)];
const env = { ...process.env, TEST_SUITE: 'takeovers' };
const args = ['--mount', '--net', 'sh', '-c', setUp, 'sh', ...vitest];
process.exit(spawnSync('unshare', args, { cwd: ROOT, stdio: 'inherit', env }).status ?? 1);
