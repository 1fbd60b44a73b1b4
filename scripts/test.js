import { spawnSync } from 'node:child_process';
import { ensureBuilt, ROOT } from './project.js';
import { ensureTools } from './test-tools.js';

ensureTools([
  'postgres',
  'redis',
  'chromium',
  'nginx',
  'promtool',
  'mariadbd',
  'dnsmasq',
  'node-exporter',
  'ping',
  'ip',
  'curl',
  'htpasswd',
  'openssl',
  'lighttpd',
  'apprise',
  'git',
]);
ensureBuilt();
const args = ['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)];
process.exit(spawnSync(process.execPath, args, { cwd: ROOT, stdio: 'inherit' }).status ?? 1);
