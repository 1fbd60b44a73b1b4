import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { accessibilityFaults, logIn, PHONE, press, textOf, visit } from '../support/browser';
import { ADMIN, ROOT, serve } from '../support/command';
import { until } from '../support/files';
import { freePort, serveHttp, serveSwitch } from '../support/net';
import { NGINX_EXAMPLES, startNginx } from '../support/nginx';
import { smtpError, startSmtp } from '../support/smtp';

/** Under a sub-path behind nginx. Polling is so rare that only the event stream can change an open page. */
async function shop(nginx, smtpOptions = {}) {
  const [payments, smtp, port] = [await serveSwitch(), await startSmtp(smtpOptions), await freePort()];
  const url = `http://127.0.0.1:${port}/status`;
  const app = await serve({
    server: { public_url: url, brand_name: 'Acme', admin: ADMIN, auto_refresh: '1h' },
    page: { timezone: 'Asia/Kathmandu' },
    notifier: { down_threshold: '0s', smtp: smtp.settings },
    subscribers: { enabled: true },
    incidents: {
      templates: [
        { name: 'Cards', title: 'Cards fail', message: 'We are on it.', targets: ['Payments', 'Phone'] },
      ],
    },
    targets: [
      { name: 'Payments', type: 'http', url: payments.url },
      { name: 'Phone', type: 'manual' },
      { name: 'CI/CD', type: 'http', url: payments.url, public: false, notify: [] },
    ],
  });
  await startNginx(nginx, { port, upstream: new URL(app.url).host });
  return { app, url, payments, smtp };
}

test('a visitor subscribes, follows an outage and what the operator says of it, and leaves', async () => {
  const { url, payments, smtp } = await shop(NGINX_EXAMPLES.underPath);
  const mail = (subject) =>
    until(() =>
      smtp.mails.find(
        (each) => each.subject === `[Acme] ${subject}` && each.recipients[0] === 'ann@home.test',
      ),
    );

  const visitor = await visit(url);
  await visitor.getByRole('link', { name: 'Get updates' }).click();
  await visitor.getByLabel('Email address').fill('ann@home.test');
  await visitor.getByText('Only some services').click();
  await visitor.getByLabel('Payments').check();
  expect(await accessibilityFaults(visitor)).toEqual([]);
  await press(visitor, 'Subscribe');
  await visitor.goto(/http\S+/.exec((await mail('Confirm your subscription')).text)[0]);
  await press(visitor, 'Confirm');
  expect(await textOf(visitor)).toMatch(/You are subscribed\s+We will write to you about Payments/);
  await visitor.goto(url);
  const loads = visitor.loads;

  payments.status = 500;
  await expect.poll(() => textOf(visitor, 'h1')).toBe('Payments is down');
  await mail('Detected: Payments outage');

  const operator = await logIn(`${url}/admin`, ADMIN, PHONE);
  await operator.getByRole('link', { name: 'Post update' }).click();
  await operator.getByLabel('Identified').check();
  await operator.getByLabel('Message').fill('A **failover** did not finish.');
  await press(operator, 'Post update');
  await expect.poll(() => textOf(visitor)).toMatch(/Identified.*\s+A failover did not finish\./);
  expect((await mail('Identified: Payments outage')).html).toContain('<strong>failover</strong>');

  payments.status = 200;
  await expect.poll(() => textOf(visitor)).toMatch(/^Ongoing incident: Payments outage.*Ongoing for/s);
  await operator.getByLabel('Resolved', { exact: true }).check();
  await operator.getByLabel('Message').fill('Payments work again.');
  await press(operator, 'Post update');
  await expect.poll(() => textOf(visitor)).toMatch(/Recent incidents.*Resolved: Payments work again\./s);
  expect(visitor.loads).toBe(loads);

  await visitor.goto(/Unsubscribe: (\S+)/.exec((await mail('Resolved: Payments outage')).text)[1]);
  await press(visitor, 'Unsubscribe');
  expect(await textOf(visitor, 'h1')).toBe('You are unsubscribed');
  await operator.getByRole('link', { name: 'Subscribers' }).click();
  await operator.getByText('Nobody yet.').waitFor();
  expect(smtp.mails.filter(({ recipients }) => recipients[0] === 'ann@home.test')).toHaveLength(4);
  expect([visitor.errors, operator.errors]).toEqual([[], []]);
});

describe('the console on a phone, behind an nginx that strips the prefix', async () => {
  let refusing = true;
  const { app, url, payments, smtp } = await shop(NGINX_EXAMPLES.underPath.replace(':8088;', ':8088/;'), {
    onRcptTo: (_, __, done) => done(refusing ? smtpError(550, 'Mailbox <full>') : null),
  });
  const page = await logIn(`${url}/admin/incidents/new`, ADMIN, { ...PHONE, javaScriptEnabled: false });

  test('without JavaScript, keeps a refused incident, previews it, and declares it after the fact', async () => {
    await page.getByLabel('Title').fill('No <calls>');
    await page.getByLabel('Message').fill('The line was *dead*.');
    await page.getByText('It began earlier').click();
    const day = new Date(Date.now() - 2 * 86_400_000).toISOString().slice(0, 10);
    await page.getByLabel('Start').fill(`${day}T12:00`);
    await page.getByLabel('End').fill(`${day}T12:30`);
    await press(page, 'Publish');
    expect(await textOf(page, '[role=alert]')).toBe('Nothing was changed. Correct what is marked below.');
    expect(await textOf(page, 'fieldset')).toContain('“Affected services” must name at least one target.');
    for (const impact of ['degraded', 'down']) await page.getByLabel(`Phone: ${impact}`).check();
    expect(await page.getByLabel('Phone: degraded').isChecked()).toBe(false);
    await press(page, 'Preview');
    expect(await textOf(page, '[aria-label=Preview]')).toMatch(
      /0 subscribers would be mailed.*No <calls>.*The line was dead\./s,
    );
    expect((await app.json('/api/v1/incidents')).incidents).toEqual([]);
    await press(page, 'Publish');
    expect((await app.json('/api/v1/incidents')).incidents).toMatchObject([
      {
        title: 'No <calls>',
        status: 'resolved',
        started_at: `${day}T06:15:00.000Z`,
        targets: { Phone: 'down' },
      },
    ]);

    await page.getByText('Mark as a false alarm').click();
    await press(page, 'It is a false alarm');
    expect((await app.json('/api/v1/targets/Phone')).uptime['7d']).toBe(100);
  });

  test('without JavaScript, plans maintenance and ends it, and pauses and checks a private target', async () => {
    await page.goto(`${url}/admin/maintenance/new`);
    await page.getByLabel('Title').fill('New switchboard');
    await page.getByLabel('Phone').check();
    await page.getByLabel('Duration').fill('an hour');
    await press(page, 'Publish');
    expect(await textOf(page, '[aria-invalid]:focus ~ p')).toMatch(/^“Duration” must be a length of time/);
    await page.getByLabel('Duration').fill('1h');
    await press(page, 'Preview');
    await press(page, 'Publish');
    expect((await app.statuses()).Phone).toBe('maintenance');
    await press(page, '+30 min');
    await page.getByRole('link', { name: 'Edit' }).click();
    await page.getByLabel('Title').fill('Newer switchboard');
    await press(page, 'Save');
    const [{ title, starts_at, ends_at }] = (await app.json('/api/v1/maintenance')).maintenance;
    expect([title, Date.parse(ends_at) - Date.parse(starts_at)]).toEqual(['Newer switchboard', 90 * 60_000]);
    await press(page, 'End now');
    expect((await app.statuses()).Phone).toBe('up');

    await page.goto(`${url}/admin`);
    await page.getByRole('link', { name: /^CI\/CD/ }).click();
    await press(page, /^Pause/);
    expect(await textOf(page)).toMatch(/CI\/CD\s*Private\s+Paused/);
    await press(page, /^Resume/);
    payments.status = 503;
    await press(page, /^Check now/);
    await expect.poll(() => page.reload().then(() => textOf(page))).toMatch(/Results.*Failed.*503/s);
  });

  test("without JavaScript, shows a receiver's reply and retries", async () => {
    await expect
      .poll(() => page.goto(`${url}/admin/deliveries`).then(() => textOf(page)))
      .toMatch(/DOWN: Payments\s+Failed.*550 Mailbox <full>/s);
    refusing = false;
    await press(page, 'Retry now');
    await expect.poll(smtp.subjects).toEqual(['[Acme] DOWN: Payments']);
  });

  test('without JavaScript, mutes, uses a template, splits and merges, and takes one outage back', async () => {
    await page.goto(`${url}/admin`);
    expect(await textOf(page)).toMatch(/2 targets are failing.*Payments\s+Outage for.*503.*Open incidents/s);
    expect(await textOf(page)).not.toContain('[object');
    await page
      .getByRole('img', { name: /^Latest results.*Failed: \d/ })
      .first()
      .waitFor();
    await page.getByRole('link', { name: 'Declare: CI/CD' }).click();
    expect(await page.getByLabel('CI/CD: down').isChecked()).toBe(true);
    await page.goto(`${url}/admin?status=up`);
    expect(await page.locator('#targets h3').allInnerTexts()).toEqual(['Phone']);
    await page.getByLabel('Status').selectOption('Outage');
    await page.getByRole('searchbox').fill('pay');
    await press(page, 'Find');
    expect(await page.locator('#targets h3').allInnerTexts()).toEqual(['Payments']);
    await press(page, 'Mute Payments');
    expect(await textOf(page)).toMatch(/Muted: Payments\..*Muted until it recovers/s);
    await page.goto(`${url}/admin/incidents/new`);
    await press(page, 'Cards');
    await press(page, 'Publish');
    expect([await textOf(page, 'h1'), page.url()]).toEqual([
      'Cards fail',
      `${url}/admin/incidents/2?done=posted`,
    ]);
    await page.getByText('Split', { exact: true }).click();
    await page.getByRole('checkbox', { name: /^Payments/ }).check();
    await press(page, 'Split them off');
    await page.getByText('Merge into another').click();
    await page.getByLabel(/^Cards fail/).check();
    await press(page, 'Merge');
    await page.getByText('The check was wrong').click();
    await press(page, 'Take this outage back');
    expect((await app.call('GET /incidents/3')).body).toMatchObject({
      id: 2,
      outages: [{ false_alarm: true }],
    });
  });

  test('without JavaScript, imports and exports subscribers, and makes a report', async () => {
    await page.goto(`${url}/admin/subscribers`);
    const buffer = Buffer.from(
      `\uFEFFemail\r\n${Array.from({ length: 9000 }, (_, index) => `r${index}@home.test`).join('\r\n')}\r\nnobody`,
      'utf16le',
    );
    await page.getByLabel('CSV file').setInputFiles({ name: 'list.csv', mimeType: 'text/csv', buffer });
    await press(page, 'See what it would do');
    expect(await textOf(page)).toContain('The import would add 9000 subscribers');
    await press(page, 'Import');
    expect(await textOf(page, '[role=status]')).toMatch(/^Added 9000 subscribers.*\nRow 9002: "nobody"/);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Export CSV').click(),
    ]);
    expect(readFileSync(await download.path(), 'utf8').split('\n')).toHaveLength(9002);

    await page.getByRole('link', { name: 'Reports' }).click();
    await page.getByLabel('Leave out private').check();
    await press(page, 'Open to print or send');
    const report = await textOf(page);
    expect([
      report,
      report.includes('CI/CD'),
      page.errors.filter((error) => /Security Policy/.test(error)),
    ]).toEqual([expect.stringMatching(/Acme uptime report.*Cards fail.*Newer switchboard/s), false, []]);
  });

  test('has no accessibility fault, script error or overflow on any page', async () => {
    const scripted = await logIn(`${url}/admin`, ADMIN, { ...PHONE, colorScheme: 'dark' });
    for (const path of [
      '',
      '/targets/Payments',
      '/incidents',
      '/incidents/new',
      '/incidents/2',
      '/maintenance',
      '/maintenance/new',
      '/maintenance/1',
      '/reports',
      '/deliveries',
      '/subscribers',
      '/changes',
    ]) {
      await scripted.goto(`${url}/admin${path}`);
      const width = await scripted.evaluate(() => document.documentElement.scrollWidth);
      expect([path, await accessibilityFaults(scripted), width]).toEqual([path, [], PHONE.viewport.width]);
    }
    await press(scripted, 'Log out');
    expect([
      await accessibilityFaults(scripted),
      scripted.errors,
      scripted.asked.filter((each) => !each.startsWith(url)),
    ]).toEqual([[], [], []]);
  });
});

test("Atlassian's own widget, on another origin, shows our status", async () => {
  const app = await serve({ server: { admin: ADMIN }, targets: [{ name: 'Phone', type: 'manual' }] });
  const script = readFileSync(join(ROOT, 'node_modules/@statuspage/status-widget/dist/index.js'));
  const site = await serveHttp((request, response) =>
    response.end(
      request.url === '/widget.js'
        ? script
        : `<!doctype html><script src="/widget.js"></script><statuspage-widget src="${app.url}"></statuspage-widget>`,
    ),
  );
  const page = await visit(site.url);
  await page.getByText('All systems operational').waitFor();
  await app.call('POST /incidents', { title: 'No calls', message: '.', targets: { Phone: 'down' } });
  await page.reload();
  await page.getByText('Phone is down').waitFor();
  expect(page.asked).toContain(`${app.url}/api/v2/summary.json`);
});

test('a page that is refused a stream polls instead', async () => {
  const app = await serve({
    server: { admin: ADMIN, max_event_streams: 0 },
    targets: [{ name: 'Phone', type: 'manual' }],
  });
  const page = await visit(app.url, { clock: true });
  const [stream] = await Promise.all([page.waitForResponse('**/api/v1/events'), page.reload()]);
  expect(stream.status()).toBe(503);
  await app.call('POST /incidents', { title: 'No calls', message: '.', targets: { Phone: 'down' } });
  await expect
    .poll(() => page.clock.fastForward(30_000).then(() => textOf(page, 'h1')))
    .toBe('Phone is down');
});
