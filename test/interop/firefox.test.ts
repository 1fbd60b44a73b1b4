// The other tests use Chromium. Playwright cannot drive Debian's Firefox, so this speaks WebDriver BiDi to it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { toolPath } from '../../scripts/test-tools';
import { ADMIN } from '../support/command';
import { tempFile, tempFolder, until } from '../support/files';
import { serveShop } from '../support/shop';

/** Whatever Firefox would fetch from other hosts goes to a closed port. Loopback is exempt from a proxy. */
const PREFERENCES = {
  'network.proxy.type': 1,
  'network.proxy.socks': '127.0.0.1',
  'network.proxy.socks_port': 1,
  'network.proxy.socks5_remote_dns': true,
  'network.proxy.failover_direct': false,
  'network.proxy.allow_bypass': false,
  'network.dns.disabled': true,
};

async function startFirefox() {
  const profile = tempFolder();
  const lines = Object.entries(PREFERENCES).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});`,
  );
  tempFile('user.js', lines.join('\n'), profile);
  const args = ['--headless', '--profile', profile, '--remote-debugging-port', '0'];
  const firefox = spawn(toolPath('firefox'), args, { env: { ...process.env, HOME: profile } });
  onTestFinished(async () => void (firefox.kill() && (await once(firefox, 'exit'))));
  let log = '';
  firefox.stderr.on('data', (text) => (log += text));
  await until(() => /ws:\S+\n/.test(log));
  const socket = new WebSocket(`${/ws:\S+/.exec(log)[0]}/session`).on('error', () => undefined);
  await once(socket, 'open');

  const waiting = new Map();
  const errors = [];
  socket.on('message', (data) => {
    const message = JSON.parse(data);
    if (message.params?.level === 'error') errors.push(message.params.text);
    waiting.get(message.id)?.(message);
  });
  async function send(method, params) {
    const id = waiting.size + 1;
    socket.send(JSON.stringify({ id, method, params }));
    const { result, error, message } = await new Promise((resolve) => waiting.set(id, resolve));
    if (error) throw new Error(`${method}: ${message}`);
    return result;
  }
  await send('session.new', { capabilities: {} });
  await send('session.subscribe', { events: ['log.entryAdded'] });
  const { context } = await send('browsingContext.create', { type: 'tab' });
  const evaluate = async (expression) =>
    (await send('script.evaluate', { expression, target: { context }, awaitPromise: true })).result?.value;
  return {
    errors,
    evaluate,
    open: (url) => send('browsingContext.navigate', { context, url, wait: 'complete' }),
    textOf: (selector) => evaluate(`document.querySelector('${selector}')?.innerText`),
    async pointAt(selector, share) {
      const [x, y] = JSON.parse(
        await evaluate(`{
          const element = document.querySelector('${selector}');
          element.scrollIntoView({ block: 'center' });
          const { left, top, width, height } = element.getBoundingClientRect();
          JSON.stringify([left + width * ${share}, top + height / 3].map(Math.round));
        }`),
      );
      const actions = [-2, 0].map((step) => ({ type: 'pointerMove', x: x + step, y }));
      await send('input.performActions', { context, actions: [{ type: 'pointer', id: 'mouse', actions }] });
    },
  };
}

test('in Firefox the home page shows its bars and refreshes by itself, and a chart answers the mouse', async () => {
  const app = await serveShop({ server: { admin: ADMIN } });
  const firefox = await startFirefox();
  await firefox.open(app.url);
  await firefox.pointAt('[data-bar=Payments]', 79.5 / 90);
  await expect.poll(() => firefox.textOf('[data-tooltip]')).toMatch(/91.66%\s+Payments outage/);

  await firefox.evaluate('window.isSamePage = true');
  await app.call('POST /incidents', { title: 'Cards fail', message: '.', targets: { Payments: 'down' } });
  await expect.poll(() => firefox.textOf('#banner')).toMatch(/Payments is down[^]*Cards fail/);
  expect(await firefox.evaluate('window.isSamePage')).toBe(true);

  await firefox.open(`${app.url}/service/Payments?range=30d`);
  await expect
    .poll(async () => {
      await firefox.pointAt('[data-series]', 0.9);
      return firefox.textOf('[data-series] .tooltip');
    })
    .toMatch(/Median\s+20\sms/);
  expect(firefox.errors).toEqual([]);
});
