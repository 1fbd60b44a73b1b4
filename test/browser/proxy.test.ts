import { expect, test } from 'vitest';
import { iconOf, textOf, pointAtChart, visit } from '../support/browser';
import { tempFile } from '../support/files';
import { basic, freePort, rawGet } from '../support/net';
import { NGINX_EXAMPLES, startNginx } from '../support/nginx';
import { serveShop } from '../support/shop';
import { startSmtp } from '../support/smtp';

const { whole, underPath } = NGINX_EXAMPLES;
const stripping = underPath.replace(':8088;', ':8088/;');
const guarding = underPath.replace(
  'proxy_pass',
  `auth_basic "Status"; auth_basic_user_file ${tempFile('users', 'guest:{PLAIN}sesame\n')}; proxy_pass`,
);
const GUEST = { user: 'guest', password: 'sesame' };

async function behind(nginx, path, server = {}, more = {}) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}${path}`;
  const app = await serveShop({ server: { public_url: url, ...server }, ...more });
  await startNginx(nginx, { port, upstream: new URL(app.url).host });
  return { app, url };
}

test.each([
  ['at the root', whole, '', {}, false],
  ['under a path', underPath, '/status', {}, false],
  ['under a path that it strips', stripping, '/status', {}, false],
  ['under a path, with our basic auth', underPath, '/status', { basic_auth: GUEST }, true],
  [
    'under a path, with its basic auth',
    guarding,
    '/status',
    { admin: { user: 'boss', password: 'x' } },
    true,
  ],
])(
  'behind nginx %s, pages, chart, refreshes and links in mail work',
  async (_, nginx, path, server, requiresLogin) => {
    const smtp = await startSmtp();
    const { app, url } = await behind(nginx, path, server, {
      notifier: { down_threshold: '0s', smtp: smtp.settings },
    });
    expect((await rawGet(url)).status).toBe(requiresLogin ? 401 : 200);
    const page = await visit(url, {
      clock: true,
      httpCredentials: { username: 'guest', password: 'sesame' },
    });
    const failed = [];
    page.on('response', (response) => response.status() >= 400 && failed.push(response.url()));

    await page.getByRole('slider', { name: /^Website/ }).focus();
    await expect.poll(() => textOf(page, '[data-tooltip]')).toMatch(/Uptime\s+100%/);
    app.payments.status = 500;
    // A jump of the clock can time out a refresh that is under way, which greys the icon until the next.
    const shown = async () => [await textOf(page, 'h1'), await iconOf(page), page.url()];
    await expect
      .poll(() => page.clock.fastForward(30_000).then(shown))
      .toEqual(['Payments is down', `${path}/icons/down.svg`, new URL(url).href]);

    await expect.poll(smtp.subjects).toEqual(['[Acme] DOWN: Payments']);
    const [link] = /^http\S+$/m.exec(smtp.mails[0].text);
    expect(link).toBe(`${url}/${server.admin ? 'admin/targets' : 'service'}/Payments`);
    expect((await page.goto(link)).status()).toBe(200);
    await page.goto(`${url}/service/Payments`);
    await page.getByRole('link', { name: '30d' }).click();
    await page.getByLabel('Response time. Last 30 days').first().waitFor();
    await pointAtChart(page);
    await page.getByRole('link', { name: 'Payments outage' }).first().click();
    await page.getByRole('heading', { name: 'Affected services' }).waitFor();
    expect([page.errors, failed, page.asked.filter((each) => !each.startsWith(url))]).toEqual([[], [], []]);

    for (const each of [
      '',
      '/service/Payments',
      '/history',
      '/embed',
      '/incidents',
      '/incidents/1',
      '/nothing',
    ]) {
      const { text } = await rawGet(url + each, basic('guest', 'sesame'));
      const strays = [...text.matchAll(/(?:href|src)="(\/[^"]*)/g)].filter(
        ([, to]) => !to.startsWith(`${path}/`),
      );
      expect(strays).toEqual([]);
    }
  },
);

test('an id with a slash survives a proxy that strips the prefix and decodes the rest', async () => {
  const targets = [{ name: 'CI/CD', type: 'tcp', addr: '127.0.0.1:1', paused: true }];
  const { url } = await behind(stripping, '/status', {}, { targets });
  expect((await rawGet(`${url}/service/CI%2FCD`)).status).toBe(200);
  expect(JSON.parse((await rawGet(`${url}/api/v1/targets/CI%2FCD/days?days=2`)).text).days).toHaveLength(2);
});

test('through the example, a guesser is throttled by its own address, whatever it claims', async () => {
  const { url } = await behind(whole, '', { basic_auth: GUEST });
  const from = async (localAddress, password, claim) =>
    (await rawGet(url, { ...basic('guest', password), 'x-forwarded-for': claim }, { localAddress })).status;
  for (let count = 0; count < 10; count++) await from('127.0.0.2', 'wrong', `203.0.113.${count}`);
  expect([
    await from('127.0.0.2', 'sesame', '203.0.113.99'),
    await from('127.0.0.3', 'sesame', '127.0.0.2'),
  ]).toEqual([429, 200]);
});

test('a reload moves the page to another path, and the Host header changes nothing', async () => {
  const app = await serveShop();
  await visit(app.url);
  app.rewrite({ server: { public_url: 'https://shop.test/ops/status/' } });
  await expect.poll(() => app.text('/')).toContain('href="/ops/status/incidents"');
  const page = await visit(`${app.url}/ops/status/service/Website`);
  await pointAtChart(page);
  expect([page.errors, page.asked.filter((url) => !url.includes('/ops/status/'))]).toEqual([[], []]);
  const forged = await rawGet(`${app.url}/ops/status/incidents`, {
    host: 'forged.test',
    'x-forwarded-host': 'forged.test',
  });
  expect([forged.status, JSON.stringify(forged).includes('forged')]).toEqual([200, false]);
});
