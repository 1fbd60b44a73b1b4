import { expect, test } from 'vitest';
import { accessibilityFaults, logIn, press, textOf, visit } from '../support/browser';
import { ADMIN, run, serve } from '../support/command';
import { freePort, rawGet } from '../support/net';
import { NGINX_EXAMPLES, startNginx } from '../support/nginx';

const ANN = { name: 'ann', role: 'viewer', password: 'annannann' };
const port = await freePort();
const url = `http://127.0.0.1:${port}`;
const app = await serve({
  server: { public_url: url, brand_name: 'Acme', admin: ADMIN },
  auth: { users: [ANN] },
  pages: [
    { id: 'staff', public_url: '/staff', brand_name: 'Acme staff', access: 'login', description: 'Inside' },
    {
      id: 'shop',
      public_url: 'http://shop.test',
      brand_name: 'Laden',
      language: 'de',
      show: { targets: 'Web' },
    },
  ],
  targets: [
    { name: 'Web', type: 'manual' },
    { name: 'Vault', type: 'manual', public: false },
  ],
});
await startNginx(NGINX_EXAMPLES.whole, { port, upstream: new URL(app.url).host });

test('behind nginx, another host has its own brand, language and services', async () => {
  const { text } = await rawGet(url, { host: 'shop.test' });
  expect([/<html lang="de"/.test(text), text.includes('Laden'), /Acme|Vault/.test(text)]).toEqual([
    true,
    true,
    false,
  ]);
  const { stdout } = await run(['report', '-c', app.file, '--page', 'shop', '--format', 'json']);
  expect(JSON.parse(stdout).map(({ id }) => id)).toEqual(['Web']);
});

test('the console says where an incident will show, and staff see it after a login that tells nothing', async () => {
  const admin = await logIn(`${url}/admin/incidents/new`, ADMIN);
  await admin.getByLabel('Title').fill('Keys are rotated');
  await admin.getByLabel('Message').fill('Wait.');
  await admin.getByLabel('Web: down').check({ force: true });
  await press(admin, 'Preview');
  expect(await textOf(admin, '[aria-label=Preview]')).toContain(
    'Shows on default (public), staff (login) and shop (public).',
  );
  expect(await accessibilityFaults(admin)).toEqual([]);
  await admin.getByLabel('staff (login)').check();
  await press(admin, 'Publish');
  expect(await textOf(admin)).toContain('This update goes to staff (login).');
  expect(await app.text('/')).toContain('All systems operational');

  const page = await visit(`${url}/staff/incidents`);
  expect((await page.content()).replace(/<style>.*?<\/style>/gs, '')).not.toMatch(
    /Keys|Web|Vault|Inside|down|outage/,
  );
  expect([await accessibilityFaults(page), page.errors]).toEqual([[], []]);
  await page.getByLabel('User').fill(ANN.name);
  await page.getByLabel('Password').fill(ANN.password);
  await press(page, 'Log in');
  expect([page.url(), await textOf(page)]).toEqual([
    `${url}/staff/incidents`,
    expect.stringContaining('Keys are rotated'),
  ]);

  await page.getByRole('link', { name: 'Log out' }).click();
  await press(page, 'Log out');
  await page.goto(`${url}/staff/`);
  expect(await textOf(page, 'h1')).toBe('Log in');
});

test('a login leads to no other host, and an open page goes back to it when its user is removed', async () => {
  const page = await logIn(
    `${url}/staff/admin/login?next=//other.test/`,
    { user: ANN.name, ...ANN },
    { clock: true },
  );
  expect([page.url(), await textOf(page)]).toEqual([`${url}/staff/`, expect.stringContaining('Vault')]);
  app.rewrite({ auth: {} });
  await expect.poll(async () => (await page.request.get(`${url}/staff/api/v1/status`)).status()).toBe(401);
  await page.clock.fastForward(31_000);
  await page.getByLabel('Password').waitFor();
});
