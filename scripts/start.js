// `npm start`: installs, builds and writes a config where needed. Then runs the command in this process, so that
// signals reach it.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ensureBuilt, ROOT, run } from './project.js';

ensureBuilt();
const command = join(ROOT, 'bin/statuspage.cjs');
const config = resolve(process.env.STATUSPAGE_CONFIG ?? 'config.yaml');
if (process.argv.length === 2 && !existsSync(config))
  run(process.execPath, [command, 'init', '--config', config, '--print-login']);
await import(command);
