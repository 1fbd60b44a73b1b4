import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { accessibilityFaults, iconOf, press, textOf, visit } from '../support/browser';
import { run, serve } from '../support/command';
import { filesIn, tempFile, tempFolder } from '../support/files';
import { freePort, serveSwitch } from '../support/net';
import { runNginx } from '../support/nginx';
import { startSmtp } from '../support/smtp';

const [port, listen, root] = [await freePort(), `127.0.0.1:${await freePort()}`, tempFolder()];
const [mirror, folder] = [`http://127.0.0.1:${port}/some/path`, join(root, 'some/path')];
const [web, smtp] = [await serveSwitch(), await startSmtp()];
const app = await serve({
  server: { listen, public_url: `http://${listen}/live`, brand_name: 'Acme' },
  page: {
    languages: ['de'],
    logo: tempFile('Logo.svg', '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1 1"/>'),
  },
  notifier: { smtp: { ...smtp.settings, to: [] } },
  subscribers: { enabled: true },
  publish: [{ type: 'directory', path: folder, refresh: '1s', public_url: mirror }],
  targets: [
    { name: "Joe's shop/EU", type: 'http', url: web.url },
    { name: 'Phone', type: 'manual' },
  ],
});
await runNginx(
  `server { listen 127.0.0.1:${port}; root ${root}; types { text/html html; text/javascript js; image/svg+xml svg; } }`,
  port,
);
const untilHomeSays = (text) => expect.poll(async () => (await fetch(`${mirror}/`)).text()).toContain(text);

test('an open copy follows an outage, and every link in it leads to a file or to the live page', async () => {
  await untilHomeSays('All systems operational');
  const page = await visit(mirror);
  web.status = 500;
  await expect.poll(() => textOf(page, 'h1')).toBe("Joe's shop/EU is down");
  await page.locator('[data-bar]').first().focus();
  await expect
    .poll(() => page.locator('[data-tooltip] a.underline').first().getAttribute('href'))
    .toBe('./incidents/1/index.html');
  await expect
    .poll(() => filesIn(folder)['incidents/1/index.html'])
    .toContain(`href="http://${listen}/live/subscribe?incident=1"`);
  await page.getByRole('link', { name: "Joe's shop/EU", exact: true }).click();
  await page.getByText('Language').click();
  await page.getByRole('link', { name: 'Deutsch' }).click();
  expect(await textOf(page, 'body')).toMatch(/Joe's shop\/EU.*Ausfall.*Dies ist eine Kopie/s);
  expect([
    await accessibilityFaults(page),
    page.errors,
    page.asked.filter((url) => !url.startsWith(mirror)),
  ]).toEqual([[], [], []]);
  web.status = 200;
  await untilHomeSays('All systems operational');

  const links = () =>
    Object.entries(filesIn(folder)).flatMap(([path, text]) =>
      [...(/html|atom/.test(path) ? text.matchAll(/(?:href|src|data-chart)="([^"#]+)/g) : [])].map(
        ([, href]) => new URL(href, `${mirror}/${path}`).href,
      ),
    );
  const isFile = (href) =>
    href.startsWith(mirror) && existsSync(join(root, decodeURIComponent(new URL(href).pathname)));
  // The home page may be written before the incident's page, which links to the live page while it is open.
  await expect.poll(() => links().filter((href) => !isFile(href))).toEqual([]);
  await expect.poll(() => links().length).toBeGreaterThan(100);
});

test('its form subscribes on the live page', async () => {
  const page = await visit(`${mirror}/de/subscribe/`);
  await page.locator('[name=email]').fill('ann@home.test');
  await press(page, /./);
  expect(page.url()).toBe(`http://${listen}/live/subscribe?lang=de`);
  await expect.poll(() => smtp.mails.length).toBe(1);
});

test('when the monitor is killed, each page says since when it is stale and shows no green', async () => {
  const page = await visit(mirror);
  const green = (of) =>
    of.evaluate(
      () =>
        [...document.querySelectorAll('main *')].filter((each) =>
          /^rgb\((45, 180, 124|10, 116, 71)\)/.test(getComputedStyle(each).color),
        ).length,
    );
  expect([await green(page), await textOf(page, '#notices')]).toEqual([
    expect.toSatisfy((count) => count > 0),
    '',
  ]);
  await app.stop('SIGKILL');
  const { made_at } = JSON.parse(filesIn(folder)['mirror.json']);
  for (const each of [page, await visit(`${mirror}/service/Phone/`)]) {
    await expect.poll(() => textOf(each, '#notices')).toMatch(/may be out of date.*since \d/);
    expect(
      Math.abs(
        Date.parse(await each.locator('#notices time').getAttribute('datetime')) - Date.parse(made_at),
      ),
    ).toBeLessThan(2000);
    expect([await green(each), await iconOf(each)]).toEqual([0, expect.stringContaining('unknown.svg')]);
  }

  const { code, stdout } = await run(['publish', '-c', app.file], { cwd: dirname(app.file) });
  expect([code, stdout]).toEqual([0, expect.stringMatching(/some\/path: wrote \d+ files, and removed 0\./)]);
  expect(JSON.parse(filesIn(folder)['mirror.json']).made_at).not.toBe(made_at);
});
