import { spawnSync } from 'node:child_process';
import { ensureBuilt, ROOT } from './project.js';
import { ensureCondaTools, ensureTools } from './test-tools.js';

if (process.getuid?.() !== 0) {
  console.error(
    'The interop tests start Postfix, which only root may do. Run them with sudo, or in a container.',
  );
  process.exit(1);
}
ensureTools([
  'postgres',
  'psql',
  'pgbouncer',
  'mariadbd',
  'mariadb',
  'redis',
  'redis-cli',
  'postfix',
  'nginx',
  'caddy',
  'tinyproxy',
  'gnutls-serv',
  'openssl',
  'curl',
  'chromium',
  'firefox',
  'certutil',
  'dovecot',
  'faketime',
  'prometheus',
  'alertmanager',
]);
ensureCondaTools(['mysql', 'node24', 'minio', 'litestream', 'kubernetes']);
ensureBuilt();
const args = ['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)];
const env = { ...process.env, TEST_SUITE: 'interop' };
process.exit(spawnSync(process.execPath, args, { cwd: ROOT, stdio: 'inherit', env }).status ?? 1);
