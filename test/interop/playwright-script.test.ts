// The Playwright example in docs/scripts.md, run as it is written there.
import { chmodSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { runCheck } from '@/checkers/run';
import { loadConfig } from '@/lib/data/config/load';
import { toolPath } from '../../scripts/test-tools';
import { ROOT } from '../support/command';
import { tempFile, tempFolder, until, writeConfig } from '../support/files';
import { serveHttp } from '../support/net';
import { isRunning } from '../support/processes';

const docs = readFileSync(join(ROOT, 'docs/scripts.md'), 'utf8');
const [, script, config] = /```js\n(.*?)```\s*```yaml\n(.*?)```/s.exec(docs);

const FORM =
  '<form method="post"><label>Password <input name="password"></label><button>Log in</button></form>';
let hangingRequests = 0;
const shop = await serveHttp(async (request, response) => {
  if (request.url === '/hang') return void hangingRequests++;
  const isRight = (await request.toArray()).join('') === 'password=sesame';
  response.writeHead(200, { 'content-type': 'text/html' }).end(isRight ? '<h1>Your orders</h1>' : FORM);
});

/** Chromium, kept from looking up any name, so that it contacts no other host. */
const QUIET_BROWSER = `#!/bin/sh
exec ${toolPath('chromium')} --host-resolver-rules='MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' "$@"
`;

function example({ password = 'sesame', path = '/login', browser = 'browser' } = {}) {
  const folder = tempFolder();
  tempFile('login.mjs', script, folder);
  chmodSync(tempFile('browser', QUIET_BROWSER, folder), 0o755);
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const written = config
    .replace('http://127.0.0.1:8080/login', shop.url + path)
    .replace('/usr/bin/chromium', join(folder, browser));
  const [target] = loadConfig(writeConfig(written, folder), {
    environment: { SHOP_PASSWORD: password },
  }).targets;
  // A browser that is killed leaves its profile behind, so that goes into a folder which the test removes.
  target.options.env.TMPDIR = folder;
  return { folder, target };
}

function processesNaming(text) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(text) && isRunning(pid);
    } catch {
      return false;
    }
  });
}

test('the script is up when it can log in, and gives the time as its value', async () => {
  expect(await runCheck(example().target)).toMatchObject({
    status: 'up',
    detail: 'Logged in',
    measure: { unit: 'milliseconds' },
  });
});

test('the script is down when it cannot, and names the step', async () => {
  expect(await runCheck(example({ password: 'wrong' }).target)).toMatchObject({
    status: 'down',
    reason: expect.stringMatching(/^Could not log in: .*Your orders/),
  });
});

test('the script gives no data without a browser', async () => {
  expect((await runCheck(example({ browser: 'gone' }).target)).status).toBe('unknown');
});

test('the browser dies at the timeout', async () => {
  const { folder, target } = example({ path: '/hang' });
  const timers = vi.spyOn(globalThis, 'setTimeout');
  const result = runCheck(target);
  const [expire] = await until(() => timers.mock.calls.find(([, ms]) => ms === target.timeout_ms), 50_000);
  await until(() => hangingRequests > 0, 50_000);
  expect(processesNaming(folder)).not.toEqual([]);
  expire();
  expect((await result).reason).toMatch(/^Timed out/);
  await expect.poll(() => processesNaming(folder)).toEqual([]);
});
