import { spawnSync } from 'node:child_process';
import { ensureBuilt, ROOT } from './project.js';
import { ensureTools } from './test-tools.js';

ensureTools([
  'postgres',
  'redis',
  'chromium',
  'nginx',
  'promtool',
  'prometheus',
  'alertmanager',
  'monitoring-plugins',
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
  'faketime',
]);
ensureBuilt();
const given = process.argv.slice(2);
const args = ['node_modules/vitest/vitest.mjs', 'run', ...given];
// A slow test still runs when it is asked for by its path.
const env = { ...process.env, TEST_SUITE: given.some((arg) => !arg.startsWith('-')) ? 'named' : 'quick' };
process.exit(spawnSync(process.execPath, args, { cwd: ROOT, stdio: 'inherit', env }).status ?? 1);
