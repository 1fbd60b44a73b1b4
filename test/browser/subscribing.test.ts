// A customer signs up in each way on a phone, and a team checks its words before they go out.
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { readCatalogue } from '@/lib/base/i18n/languages';
import { accessibilityFaults, logIn, PHONE, press, textOf, visit } from '../support/browser';
import { ADMIN, serve } from '../support/command';
import { tempFile, until } from '../support/files';
import { freePort, serveHttp } from '../support/net';
import { startSmtp } from '../support/smtp';

const WAYS = {
  email: undefined,
  slack: 'Slack',
  teams: 'Microsoft Teams',
  discord: 'Discord',
  webhook: 'Webhook',
};
const BOB = { user: 'bob', password: 'a password of his own' };
const WIDE = `| ${'Region | '.repeat(9)}\n|${'---|'.repeat(9)}\n| ${'eu-central-1 | '.repeat(9)}\n\n\`\`\`\ncurl https://api.shop.test/${'x'.repeat(200)}\n\`\`\``;

async function shop(more = {}) {
  const smtp = await startSmtp();
  const port = await freePort();
  const app = await serve({
    server: { listen: `127.0.0.1:${port}`, public_url: `http://127.0.0.1:${port}`, admin: ADMIN },
    auth: { users: [{ name: BOB.user, password: BOB.password, role: 'editor' }] },
    page: { languages: ['de', 'ar'] },
    notifier: { smtp: { ...smtp.settings, to: [] } },
    subscribers: { enabled: true, kinds: Object.keys(WAYS), allow_networks: ['127.0.0.1'] },
    targets: ['Shop', 'Search'].map((name) => ({ name, type: 'manual' })),
    ...more,
  });
  const mailTo = (address, index = 0) =>
    until(() => smtp.mails.filter(({ recipients }) => recipients[0] === address)[index]);
  return Object.assign(app, { mailTo });
}

async function expectUsable(page) {
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(
    PHONE.viewport.width,
  );
  expect(await accessibilityFaults(page)).toEqual([]);
}

test.each(['de', 'ar'])(
  'a customer signs up in each way in %s, and changes that from a message',
  async (language) => {
    const words = readCatalogue(language);
    const app = await shop();
    const posts = {};
    const receiver = await serveHttp(async (request, response) => {
      (posts[request.url.slice(1).split('?')[0]] ??= []).push(JSON.stringify(await json(request)));
      response.end();
    });
    const page = await visit(`${app.url}/subscribe`, { ...PHONE, locale: language });
    for (const [kind, name] of Object.entries(WAYS)) {
      await page.goto(`${app.url}/subscribe`);
      if (name) {
        await page.getByRole('link', { name, exact: true }).click();
        await page.getByLabel(words['subscribe.url']).first().fill(`${receiver.url}/${kind}`);
      }
      await page.locator('[name=email]').fill(`${kind}@home.test`);
      await press(page, words['subscribe.submit']);
      await page.goto(/http:\S+/.exec((await app.mailTo(`${kind}@home.test`)).text)[0]);
      await press(page, words['subscribe.confirmButton']);
      expect(await textOf(page, 'h1')).toBe(words['subscribe.confirmed']);
    }
    expect(await page.getByLabel(words['subscribe.secret']).inputValue()).toMatch(/^whsec_/);
    await expectUsable(page);

    await app.call('POST /incidents', { title: 'Cards fail', message: WIDE, targets: { Shop: 'down' } });
    const mail = await app.mailTo('email@home.test', 1);
    await until(() => Object.keys(posts).length === 4);
    for (const kind of ['slack', 'teams', 'discord']) expect(posts[kind][0]).toContain(words['mail.manage']);
    const inbox = await visit('about:blank', PHONE);
    await inbox.setContent(mail.html);
    expect(await inbox.evaluate(() => document.documentElement.scrollWidth)).toBe(PHONE.viewport.width);

    await page.goto(await inbox.getByRole('link', { name: words['mail.manage'] }).getAttribute('href'));
    await expectUsable(page);
    await page.getByLabel('Search').check();
    await page.locator('[name=language]').selectOption('en');
    await press(page, words['manage.save']);
    expect(await textOf(page)).toMatch(/We will write to you about Search.*Your changes are saved/s);
    await press(page, 'Unsubscribe');
    expect(await textOf(page, 'h1')).toBe('You are unsubscribed');

    await page.goto(`${app.url}/incidents/1`);
    await page.getByRole('link', { name: words['incident.follow'] }).click();
    await page.getByRole('link', { name: 'Slack' }).click();
    expect(await textOf(page)).toContain('Cards fail');
    await expectUsable(page);
    expect(page.errors).toEqual([]);
  },
);

test('an announcement is drafted by one person, and previewed and published by another', async () => {
  const app = await shop({ incidents: { approval: true } });
  const writer = await logIn(`${app.url}/admin/subscribers`, ADMIN, PHONE);
  await writer.getByLabel('CSV file').setInputFiles(tempFile('list.csv', 'email\nann@home.test\n'));
  await press(writer, 'See what it would do');
  expect(await textOf(writer)).toMatch(/would add 1 subscriber.*Nobody yet/s);
  await press(writer, 'Import');
  await writer.getByRole('link', { name: 'ann@home.test' }).click();
  await expectUsable(writer);

  await writer.goto(`${app.url}/admin/incidents/announce`);
  await writer.getByLabel('Title').fill('Rotate your keys');
  await writer.getByLabel('Message').fill('By **Friday**.');
  await press(writer, 'Ask for approval');
  expect(await textOf(writer)).toContain('someone else must publish it');
  expect(await app.text('/')).not.toContain('Rotate');

  const approver = await logIn(`${app.url}/admin`, BOB, PHONE);
  await approver.getByRole('link', { name: '1 draft not published yet' }).click();
  await approver.getByRole('link', { name: 'Rotate your keys' }).click();
  expect(await textOf(approver)).toMatch(
    /1 subscriber would be mailed.*\[Status\] Announcement: Rotate your keys/s,
  );
  await expectUsable(approver);
  await approver.getByRole('link', { name: 'See it as a mail client shows it' }).click();
  expect(await textOf(approver, 'strong')).toBe('Friday');
  await approver.goBack();
  await press(approver, 'Publish');

  expect((await app.mailTo('ann@home.test')).subject).toBe('[Status] Announcement: Rotate your keys');
  await approver.goto(app.url);
  expect(await textOf(approver)).toMatch(/All systems operational.*Rotate your keys/is);
  await expectUsable(approver);
  expect([...writer.errors, ...approver.errors]).toEqual([]);
});
