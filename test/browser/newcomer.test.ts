// From a starter config to a branded page with an incident, with only a phone.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { accessibilityFaults, logIn, PHONE, press, textOf } from '../support/browser';
import { ADMIN, run, serve, serveFile } from '../support/command';
import { tempFile, tempFolder } from '../support/files';
import { freePort, serveSwitch, serveTcp } from '../support/net';

const LOGO =
  '<svg xmlns="http://www.w3.org/2000/svg" width="60" height="20"><rect width="60" height="20"/></svg>';

test.each([true, false])(
  'five services, groups, a brand and an incident, with JavaScript: %s',
  async (javaScriptEnabled) => {
    const [web, tcp, cwd] = [await serveSwitch(), await serveTcp(), tempFolder()];
    const { stdout } = await run(['init', '--listen', `127.0.0.1:${await freePort()}`, '--print-login'], {
      cwd,
    });
    const [, link, user, password] = /open (\S+) and log in as (\w+), with the password (\S+)/.exec(stdout);
    const app = await serveFile(join(cwd, 'config.yaml'));
    const page = await logIn(link, { user, password }, { ...PHONE, javaScriptEnabled });
    const follow = (name) =>
      page
        .getByRole('link', { name, exact: typeof name === 'string' })
        .first()
        .click();
    const fill = (label, value) => page.getByLabel(label, { exact: true }).fill(value);
    async function expectUsable() {
      if (!javaScriptEnabled) return;
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(
        PHONE.viewport.width,
      );
      expect(await accessibilityFaults(page)).toEqual([]);
    }

    const services = [
      ['Website', 'Web', web.url],
      ['Shop', 'Web', `${web.url}/shop`],
      ['Database', 'Inside', `tcp://${tcp.addr}`],
      ['Cache', 'Inside', `tcp://${tcp.addr}`],
      ['Phone', 'Support'],
    ];
    for (const [name, group, address] of services) {
      await follow('Add a service');
      if (address) {
        await fill('Address', address);
        await press(page, 'Try it');
        expect(await textOf(page, '[role=status]')).toContain('The check passed.');
        expect(await page.getByLabel('Name', { exact: true }).inputValue()).toBe('');
      } else await follow('manual');
      await fill('Name', name);
      await fill('Group', group);
      if (name === 'Website') {
        await page.getByText('More settings').click();
        await fill('Interval', 'often');
        await press(page, 'Add');
        expect(await page.getByLabel('Interval', { exact: true }).getAttribute('aria-invalid')).toBe('true');
        await expectUsable();
        await fill('Interval', '1s');
      }
      await press(page, 'Add');
      expect(await textOf(page, '[role=alert]')).toContain(`“${name}” will show on the status page`);
      if (name === 'Phone') await expectUsable();
      await press(page, 'Add it to the page');
    }
    expect(await textOf(page)).toContain('Alerts are off.');

    await follow('Setup');
    await press(page, 'Move up: Shop');
    await expectUsable();
    await follow(/Name, logo/);
    await fill('Name', 'Acme');
    await fill('Colour', 'blue');
    await fill('Links', 'Get help https://acme.test/help');
    await page.getByLabel('Logo').setInputFiles(tempFile('logo.svg', LOGO));
    await press(page, 'Save');
    await fill('Colour', '#2563eb');
    await press(page, 'Save');
    expect(await page.getByLabel('Links').inputValue()).toBe('Get help https://acme.test/help');
    await expectUsable();
    expect(await app.text('/brand/logo')).toBe(LOGO);
    await follow('Changes');
    await expectUsable();

    await follow('Overview');
    await follow('Shop');
    await press(page, 'Rehearse');
    expect(await textOf(page, '#drill')).toMatch(/alerts are off[^]*The page shows Shop as/);
    await expectUsable();

    await follow('Overview');
    await follow('Declare incident');
    await fill('Title', 'No calls');
    await fill('Message', 'Our phones are down.');
    await page.getByLabel('Phone: down').check();
    await press(page, 'Publish');
    await page.goto(app.url);
    expect(await textOf(page, 'body')).toMatch(/No calls[^]*Web[^]*Shop[^]*Website[^]*Inside[^]*Support/);
    expect(await page.getByRole('link', { name: 'Get help' }).count()).toBeGreaterThan(0);
    expect(await page.title()).toContain('Acme');
    expect(readFileSync(join(cwd, 'data/edited.yaml'), 'utf8')).toContain('logo: |');
  },
);

test('the overview follows an outage, keeps what is being typed, and tells the truth about one failed check', async () => {
  const web = await serveSwitch();
  const others = ['A', 'B', 'C', 'D'].map((name) => ({ name, type: 'manual' }));
  const app = await serve({
    server: { admin: ADMIN },
    scheduler: { interval: '1h', recheck: '1h' },
    targets: [{ name: 'Shop', type: 'http', url: web.url }, ...others],
  });
  await expect.poll(async () => (await app.statuses()).Shop).toBe('up');
  const page = await logIn(`${app.url}/admin/targets/Shop`, ADMIN, PHONE);
  web.status = 500;
  await press(page, 'Check now: Shop');
  expect(await textOf(page, '[role=status]')).toMatch(
    /The check failed. Its status changes once further checks agree[^]*500/,
  );

  await page.goto(`${app.url}/admin`);
  await page.getByLabel('Name or group').fill('Sho');
  const { loads } = page;
  await app.call('POST /targets/Shop/check');
  await page.getByRole('heading', { name: '1 target is failing' }).waitFor();
  await page.keyboard.type('p');
  expect(await page.getByLabel('Name or group').inputValue()).toBe('Shop');
  expect(page.loads).toBe(loads);

  await page.goto(`${app.url}/admin/targets/Shop`);
  expect(await page.getByRole('link', { name: 'Tell customers: Shop' }).count()).toBe(1);
  expect(await page.getByRole('button', { name: 'Mute Shop' }).count()).toBe(1);
  await page.goto(`${app.url}/admin`);
  await app.stop();
  await page.getByText('The service does not answer.').waitFor();
});
