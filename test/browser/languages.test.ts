import { parse, TYPE } from '@formatjs/icu-messageformat-parser';
import { printAST } from '@formatjs/icu-messageformat-parser/printer.js';
import { describe, expect, test } from 'vitest';
import { readCatalogue } from '@/lib/base/i18n/languages';
import { accessibilityFaults, PHONE, press, textOf, visit } from '../support/browser';
import { ADMIN, serve } from '../support/command';
import { until } from '../support/files';
import { freePort, rawGet, serveSwitch } from '../support/net';
import { serveShop } from '../support/shop';
import { startSmtp } from '../support/smtp';

async function withMail(start, config) {
  const [smtp, port] = [await startSmtp(), await freePort()];
  const app = await start({
    ...config,
    server: {
      listen: `127.0.0.1:${port}`,
      public_url: `http://127.0.0.1:${port}`,
      admin: ADMIN,
      ...config.server,
    },
    notifier: { down_threshold: '0s', smtp: smtp.settings },
    subscribers: { enabled: true },
  });
  const mailsTo = (address, count) =>
    until(() => {
      const own = smtp.mails.filter(({ recipients }) => recipients[0] === address);
      return own.length >= count && own;
    });
  return Object.assign(app, { smtp, mailsTo });
}

describe('a page in several languages', async () => {
  const app = await withMail(serveShop, { page: { languages: ['de', 'pt-BR', 'ar'] } });
  const languageOf = async (path, header) => {
    const { text, headers } = await rawGet(
      app.url + path,
      header === undefined ? {} : { 'accept-language': header },
    );
    expect(text).toContain(`<html lang="${headers['content-language']}"`);
    return headers['content-language'];
  };

  test('follows the browser, unless the address names a language, also when all ask at once', async () => {
    const cases = [
      ['/', undefined, 'en'],
      ['/', 'de-CH, en;q=0.8', 'de'],
      ['/', 'fr, pt-PT;q=0.5', 'pt-BR'],
      ['/', 'de;q=0, ar;q=0.1', 'ar'],
      ['/', '*', 'en'],
      ['/', ';;;,=,q', 'en'],
      ['/?lang=ar', 'de', 'ar'],
      ['/?lang=fr', 'de', 'de'],
      ['/nothing', 'de', 'de'],
      ['/nothing', 'ar', 'ar'],
    ];
    const thrice = [...cases, ...cases, ...cases];
    expect(await Promise.all(thrice.map(([path, header]) => languageOf(path, header)))).toEqual(
      thrice.map((each) => each[2]),
    );
    expect((await rawGet(app.url)).headers.vary).toContain('Accept-Language');
  });

  test('answers hundreds of odd headers from the entries that it has', async () => {
    const tags = new Set();
    for (let index = 0; index < 300; index++)
      tags.add(
        (
          await rawGet(`${app.url}/incidents?lang=x${index}`, {
            'accept-language': `x${index}, de-x-${index};q=0.${index}1, ${'z'.repeat(index)}, de;q=0.001`,
          })
        ).headers.etag,
      );
    // Each render has its own time in it. A change of status in between costs another.
    expect(tags.size).toBeLessThanOrEqual(6);
  });

  test('keeps a chosen language through links, tooltips and refreshes, and lays Arabic out from the right', async () => {
    const page = await visit(app.url, { ...PHONE, locale: 'de-DE', clock: true });
    expect([await page.title(), await textOf(page)]).toEqual([
      expect.stringMatching(/Status von Acme$/),
      expect.stringMatching(/vor 30 Tagen\s+99,7\d\s%/),
    ]);
    await page.getByText('Sprache: Deutsch').click();
    await page.getByRole('link', { name: 'العربية' }).click();
    await page.getByRole('link', { name: 'Payments', exact: true }).click();
    await page.getByRole('slider').first().tap();
    await page.clock.fastForward(30_000);
    await expect.poll(() => textOf(page, '[data-tooltip]')).toContain(readCatalogue('ar')['uptime.title']);
    for (const path of ['/service/Payments', '/', '/history', '/incidents/1', '/subscribe']) {
      await page.goto(`${app.url}${path}?lang=ar`);
      const { x, width } = await page.locator('header a').first().boundingBox();
      expect([
        path,
        x + width,
        await page.evaluate(() => document.documentElement.scrollWidth),
        await accessibilityFaults(page),
      ]).toEqual([path, 374, 390, []]);
    }
    expect(page.errors).toEqual([]);
  });

  test("mails a subscriber in the language of their sign-up, and keeps the operator's English", async () => {
    const page = await visit(`${app.url}/subscribe`, { locale: 'de' });
    await page.locator('[name=email]').fill('uwe@home.test');
    await press(page, 'Abonnieren');
    const [{ text }] = await app.mailsTo('uwe@home.test', 1);
    const other = await visit(/http\S+/.exec(text)[0], { locale: 'en' });
    expect([await page.locator('#languages').count(), await other.locator('#languages').count()]).toEqual([
      0, 0,
    ]);
    await press(other, 'Bestätigen');
    app.payments.status = 500;
    const [, news] = await app.mailsTo('uwe@home.test', 2);
    expect([news.subject, news.html, app.smtp.subjects()]).toEqual([
      '[Acme] Festgestellt: Ausfall: Payments',
      expect.stringContaining('lang="de"'),
      expect.arrayContaining(['[Acme] DOWN: Payments']),
    ]);
    expect([await app.text('/feed.atom?lang=de'), await app.text('/feed.atom')]).toEqual([
      expect.stringContaining('Ausfall: Payments'),
      expect.stringContaining('Payments outage'),
    ]);
    expect((await rawGet(`${app.url}/admin/login`, { 'accept-language': 'de' })).text).toMatch(
      /<html lang="en".*Log in/s,
    );
  });
});

test("a regional language takes the operator's words for its base, and an open page follows a new language or style", async () => {
  const targets = [{ name: 'Phone', type: 'manual', translations: { de: { name: 'Telefon' } } }];
  const app = await serve({ page: { language: 'de-CH', texts: { de: { 'status.up': 'Läuft' } } }, targets });
  const page = await visit(app.url, { clock: true });
  const later = (read) => () =>
    page.clock
      .fastForward(30_000)
      .then(read)
      .catch(() => 'loading');
  await expect.poll(later(() => textOf(page))).toMatch(/Telefon\s+Läuft/);
  app.rewrite({ page: { language: 'ar' } });
  await expect.poll(later(() => page.locator('html').getAttribute('dir'))).toBe('rtl');
  app.rewrite({ page: { language: 'ar', custom_css: 'h1 { color: blue }' } });
  await expect
    .poll(later(() => page.locator('h1').evaluate((h1) => getComputedStyle(h1).color)))
    .toBe('rgb(0, 0, 255)');
});

test('a pseudo-language leaves no English in pages, tooltips, feeds, badges or mail', async () => {
  const pseudo = (elements) =>
    elements.map((element) => ({
      ...element,
      ...(element.type === TYPE.literal && { value: element.value.replace(/[a-z]/gi, 'ж') }),
      ...(element.options && {
        options: Object.fromEntries(
          Object.entries(element.options).map(([form, { value }]) => [form, { value: pseudo(value) }]),
        ),
      }),
    }));
  const texts = Object.entries(readCatalogue('en')).map(([key, source]) => [
    key,
    printAST(pseudo(parse(source, { ignoreTag: true }))),
  ]);
  const target = await serveSwitch();
  // Bulgarian has no catalogue of ours, and Intl writes its dates and units in Cyrillic.
  const app = await withMail(serve, {
    server: { brand_name: 'Б' },
    page: { language: 'bg', texts: { bg: Object.fromEntries(texts) } },
    maintenance: [{ title: 'Д', schedule: '0 2 * * SUN', duration: '1h' }],
    targets: [
      { id: '1', name: 'Г', type: 'http', url: target.url, objective: 99 },
      { id: '2', name: 'Л', type: 'manual' },
    ],
  });
  const seen = {};
  const read = (page) =>
    page.evaluate(() => {
      const roots = [
        document.body,
        ...[...document.querySelectorAll('template')].map(({ content }) => content),
      ];
      const labels = roots
        .flatMap((root) => [...root.querySelectorAll('*')])
        .flatMap((each) =>
          ['aria-label', 'aria-valuetext', 'title', 'placeholder', 'alt'].map((name) =>
            each.getAttribute(name),
          ),
        );
      return [
        document.title,
        document.querySelector('[name=description]')?.content,
        ...roots.map(({ textContent }) => textContent),
        ...labels,
      ].join(' ');
    });
  const page = await visit(`${app.url}/subscribe`);
  await page.locator('[name=email]').fill('b@home.test');
  await press(page, /ж/);
  seen.sent = await read(page);
  await page.goto(/http\S+/.exec((await app.mailsTo('b@home.test', 1))[0].text)[0]);
  seen.confirm = await read(page);
  await press(page, /ж/);
  seen.confirmed = await read(page);
  await until(async () => (await app.statuses())[1] === 'up');
  target.status = 500;
  await app.mailsTo('b@home.test', 2);
  await app.call('POST /incidents/1/updates', { status: 'identified', message: 'Ф' });
  await app.call('POST /maintenance', {
    title: 'Д',
    targets: ['2'],
    starts_at: new Date().toISOString(),
    duration: '1h',
  });
  const mails = await app.mailsTo('b@home.test', 4);
  for (const [index, { subject, text, html }] of mails.entries())
    seen[`mail ${index}`] = `${subject} ${text} ${html.replace(/<[^>]*>/g, ' ')}`;

  const unsubscribe = /http\S+unsubscribe\S+/.exec(mails[1].text)[0].replace(app.url, '');
  for (const path of [
    '/history',
    '/incidents',
    '/incidents/1',
    '/subscribe',
    '/subscribe/confirm/x',
    '/embed',
    '/nothing',
    unsubscribe,
    '/service/2',
    '/service/1',
    '/',
  ]) {
    await page.goto(app.url + path);
    if (path === '/')
      await page
        .getByRole('slider')
        .first()
        .focus()
        .then(() => page.locator('[data-tooltip] a.underline').waitFor());
    seen[path] = await read(page);
  }
  for (const path of ['/feed.atom', '/badge/1/status.svg', '/badge/1/uptime.svg'])
    seen[path] = (await app.text(path))
      .replaceAll('&lt;', '<')
      .replaceAll('&gt;', '>')
      .replace(/<(id|updated|published)>.*?<\/\1>|<[^>]*>/g, ' ');
  seen.calendar = (await app.text('/maintenance.ics'))
    .match(/(?<=^(SUMMARY|DESCRIPTION|X-WR-CALNAME):).*/gm)
    .join(' ');

  const english = Object.entries(seen).flatMap(([where, text]) => {
    expect([where, text]).toEqual([where, expect.stringContaining('ж')]);
    const words = text.replace(/http\S+|UTC|&\w+;/g, '').match(/[a-z]{2,}/gi);
    return words ? `${where}: ${words}` : [];
  });
  expect(english).toEqual([]);
});
