// Drafts, approval by a second person, and announcements.
import { describe, expect, test } from 'vitest';
import { ADMIN, run, serve } from '../../support/command';
import { consoleClient } from '../../support/clients';
import { shopWithSubscribers } from '../../support/customers';
import { configOf } from '../../support/files';
import { basic } from '../../support/net';
import { operatorOf } from '../../support/operator';
import { fake } from '../../support/rig';

const INCIDENT = { title: 'Secret title', message: 'Secret one', targets: { Pay: 'down' } };
const NOTICE = { title: 'Rotate your keys', message: 'By **Friday**.', announcement: true };

async function shop(incidents = {}) {
  const rig = await shopWithSubscribers();
  rig.configure({ server: { ...rig.written.server, admin: ADMIN }, incidents });
  rig.add('all');
  rig.feed(['Web', 'Pay'], 'u');
  return Object.assign(rig, {
    ann: (line, body) => rig.call(line, body, 'Ann'),
    bob: (line, body) => rig.call(line, body, 'Bob'),
    window: { title: 'Secret work', starts_at: rig.in('0s'), duration: '1h', targets: ['Web'] },
    /** Each marked phrase that a visitor can read, or that has been mailed since the last time. */
    async secrets() {
      await rig.arrived();
      const documents = await Promise.all(
        ['/feed.atom', '/maintenance.ics', '/api/v2/summary.json'].map((path) => rig.document(path)),
      );
      const all = [
        rig.home(),
        rig.api('incidents'),
        rig.api('incident', '1'),
        rig.api('window', '1'),
        rig.last.map(({ text }) => text),
        documents,
      ];
      return [...new Set(JSON.stringify(all).match(/Secret \w+/g))].sort();
    },
  });
}

describe('a draft', () => {
  test('of an incident shows and counts nothing, can be edited, and is published under its id', async () => {
    const rig = await shop();
    const { id, updates, draft } = await rig.ann('POST /incidents', { ...INCIDENT, draft: true });
    await rig.ann(`PATCH /incidents/${id}`, { title: 'Secret heading' });
    await rig.ann(`PATCH /incidents/${id}/updates/${updates[0].id}`, { message: 'Secret two' });
    expect(await rig.ann(`POST /incidents/${id}/updates`, { status: 'identified', message: '.' })).toMatch(
      /^409 .*Publish it first/,
    );
    await rig.ann('POST /incidents', {
      title: 'Other',
      message: '.',
      targets: { Web: 'down' },
      notify: false,
    });
    rig.restart();
    rig.feed('Pay', 'uuuu');
    expect({ draft, secrets: await rig.secrets(), status: rig.status('Pay') }).toEqual({
      draft: true,
      secrets: [],
      status: 'up',
    });

    expect(await rig.ann(`POST /incidents/${id}/publish`)).toMatchObject({ id, mails: 1 });
    expect(await rig.secrets()).toEqual(['Secret heading', 'Secret two']);
    expect(rig.api('incident', `${id}`, '', 'admin')).toMatchObject({
      draft: false,
      drafts: [],
      started_at: rig.in('0s'),
    });
    expect(rig.minutes('Pay').down).toBeUndefined();
  });

  test('of a window excuses no outage until it is published', async () => {
    const rig = await shop();
    const { id } = await rig.ann('POST /maintenance', { ...rig.window, draft: true });
    await rig.ann(`PATCH /maintenance/${id}`, { ends_at: rig.in('3h') });
    const endsAt = rig.in('3h');
    expect({ secrets: await rig.secrets(), status: rig.status('Web') }).toEqual({
      secrets: [],
      status: 'up',
    });
    await rig.ann(`POST /maintenance/${id}/publish`);
    expect(await rig.arrived()).toEqual(['all Maintenance under way: Secret work']);
    expect(rig.api('window', `${id}`)).toMatchObject({ ends_at: endsAt, status: 'in_progress' });
  });

  test('of an update holds nothing open, and says so if publishing it would reopen the incident', async () => {
    const rig = await shop({ approval: true });
    rig.feed('Pay', 'xxxx');
    await rig.ann('POST /incidents/1/updates', { status: 'identified', message: 'Secret one' });
    expect(await rig.arrived()).toEqual(['all Detected: Pay outage']);
    rig.feed('Pay', 'uuuuuuu');
    expect(await rig.arrived()).toEqual(['all Resolved: Pay outage']);
    expect((await rig.bob('POST /incidents/1/publish', { dry_run: true })).warnings).toEqual([
      expect.stringContaining('opens the incident again'),
    ]);
    expect(await rig.secrets()).toEqual([]);
  });

  test('that takes an automatic incident over leads there', async () => {
    const rig = await shop();
    const { id } = await rig.ann('POST /incidents', { ...INCIDENT, draft: true });
    rig.feed('Pay', 'xx');
    expect(await rig.ann(`POST /incidents/${id}/publish`)).toMatchObject({ id: 2 });
    expect(rig.site.movedIncident(`${id}`, 'public')).toBe('2');
  });

  test('is checked as it is written, and is gone once it or its incident is deleted', async () => {
    const rig = await shop();
    expect(await rig.ann('POST /incidents', { ...INCIDENT, targets: { Pya: 'down' }, draft: true })).toMatch(
      /^400 No target/,
    );
    await rig.ann('POST /incidents', { ...INCIDENT, draft: true });
    await rig.ann('POST /maintenance', { ...rig.window, draft: true });
    await rig.ann('POST /incidents', { ...INCIDENT, title: 'Real' });
    await rig.ann('POST /incidents/2/updates', { status: 'identified', message: '.', draft: true });
    expect((await rig.ann('GET /drafts')).drafts.map(({ kind }) => kind)).toEqual([
      'incident',
      'window',
      'update',
    ]);
    for (const path of ['/incidents/1', '/maintenance/1', '/incidents/2']) await rig.ann(`DELETE ${path}`);
    expect(await rig.ann('GET /drafts')).toEqual({ drafts: [] });
  });

  test.each([
    ['its words', (rig) => rig.ann('PATCH /incidents/1', { title: 'Secret other' })],
    ['its pages', (rig) => rig.configure({ targets: [fake('Vault')] })],
  ])('is not published if %s have changed since the dry run', async (_, change) => {
    const rig = await shop();
    await rig.ann('POST /incidents', { ...INCIDENT, targets: { Vault: 'down' }, draft: true });
    const { version } = await rig.bob('POST /incidents/1/publish', { dry_run: true });
    await change(rig);
    expect(await rig.bob('POST /incidents/1/publish', { version })).toMatch(/^409 Nothing was published/);
    expect(await rig.secrets()).toEqual([]);
  });
});

describe('with approval', () => {
  test('a config with only one login is warned that nothing can be published', () => {
    const warningsWith = (admin) => configOf({ server: { admin }, incidents: { approval: true } }).warnings;
    expect(warningsWith({ token: ADMIN.token })).toEqual([expect.stringContaining('needs a second person')]);
    expect(warningsWith(ADMIN)).toEqual([]);
  });

  test('the writer cannot publish, nor can whoever last edited it, and the wait counts as downtime', async () => {
    const rig = await shop({ approval: true });
    expect(await rig.ann('POST /incidents', INCIDENT)).toMatchObject({
      draft: true,
      warnings: [expect.stringContaining('someone else approves')],
    });
    expect(await rig.ann('POST /incidents/1/publish')).toMatch(/^403 You wrote draft 1/);
    await rig.bob('PATCH /incidents/1', { title: 'Secret heading' });
    expect(await rig.bob('POST /incidents/1/publish')).toMatch(/^403/);
    rig.feed('Pay', 'u'.repeat(10));
    expect(await rig.secrets()).toEqual([]);
    await rig.ann('POST /incidents/1/publish');
    expect(await rig.secrets()).toEqual(['Secret heading', 'Secret one']);
    expect(rig.minutes('Pay').down).toBe(10);
  });

  test.each([
    ['POST /incidents/1/updates', { status: 'resolved', message: 'Secret new' }],
    ['PATCH /incidents/1', { title: 'Secret new' }],
    ['PATCH /incidents/1/updates/2', { message: 'Secret new' }],
    ['PATCH /maintenance/1', { message: 'Secret new' }],
  ])('%s needs it again', async (line, body) => {
    const rig = await shop({ approval: true });
    await rig.ann('POST /incidents', { ...INCIDENT, title: 'Old', message: 'Old' });
    await rig.ann('POST /maintenance', { ...rig.window, title: 'Old' });
    for (const path of ['/incidents/1', '/maintenance/1']) await rig.bob(`POST ${path}/publish`);
    const publish = `POST ${/\/\w+\/1/.exec(line)[0]}/publish`;
    expect((await rig.bob(line, body)).drafts).toMatchObject([{ written_by: 'Bob' }]);
    expect(await rig.bob(publish)).toMatch(/^403/);
    expect(await rig.secrets()).toEqual([]);
    await rig.ann(publish);
    expect(await rig.secrets()).toEqual(['Secret new']);
  });

  test('one person cannot show approved text to more readers, but can extend a window or mark a false alarm', async () => {
    const rig = await shop({ approval: true });
    await rig.ann('POST /incidents', { ...INCIDENT, targets: { Vault: 'down' } });
    expect(await rig.bob('POST /incidents/1/publish', { pages: ['default'] })).toMatch(
      /^400 "pages" cannot be chosen/,
    );
    await rig.bob('POST /incidents/1/publish');
    expect(await rig.bob('POST /incidents/1/publish', { pages: ['default'] })).toMatchObject({
      awaits_approval: true,
    });
    expect(await rig.bob('POST /incidents/1/publish', { pages: ['default'] })).toMatch(/^403/);
    expect(await rig.secrets()).toEqual([]);
    await rig.ann('POST /incidents/1/publish');
    expect(await rig.secrets()).toEqual(['Secret one', 'Secret title']);

    await rig.ann('POST /maintenance', rig.window);
    await rig.bob('POST /maintenance/1/publish');
    expect(await rig.ann('PATCH /maintenance/1', { title: 'Secret work', extend_by: '1h' })).toMatchObject({
      ends_at: rig.in('2h'),
      drafts: [],
    });
    expect(await rig.ann('PATCH /incidents/1', { false_alarm: true })).toMatchObject({ false_alarm: true });
  });

  test('a person is the same in the console and in the API, and the command shows what it publishes', async () => {
    const app = await serve({
      server: { admin: ADMIN },
      incidents: { approval: true },
      targets: [{ name: 'Pay', type: 'manual' }],
    });
    const client = await consoleClient(app.url, ADMIN);
    const posted = await client.post('/admin/incidents/new', {
      action: 'post',
      title: 'Cards fail',
      message: 'Sorry.',
      down: 'Pay',
    });
    expect(posted.headers.location).toBe('/admin/drafts/1?done=drafted');
    expect((await client.get('/admin/drafts/1')).text).toContain('someone else must publish it');
    expect((await app.call('POST /incidents/1/publish', {}, basic(ADMIN.user, ADMIN.password))).status).toBe(
      403,
    );
    const command = async (...args) => (await run([...args, '-c', app.file])).stdout;
    expect(await command('draft', 'list')).toMatch(
      /a new incident, by boss.*"incident publish 1" publishes it/,
    );
    expect(await command('incident', 'publish', '1')).toMatch(/Cards fail.*Sorry\..*Published/s);
    expect(
      await command('incident', 'create', '--announcement', '--title', 'Keys', '-m', 'Rotate them.'),
    ).toContain('Incident 2, draft: Keys');
    expect((await app.json('/api/v2/incidents.json')).incidents).toMatchObject([{ name: 'Cards fail' }]);
  });
});

test('the console previews the page and the mail of a draft, and publishes only what it showed', async () => {
  const rig = await shop();
  const operator = await operatorOf(rig);
  await operator.press('/admin/incidents/new', 'draft', {
    title: 'Cards fail',
    message: 'Sorry.',
    down: 'Pay',
    notify: 'on',
  });
  const before = (await operator.open('/admin/drafts/1')).content.trial;
  await operator.press('/admin/drafts/1', 'save', {
    title: 'Cards fail',
    message: 'Very **sorry**.',
    status: 'identified',
    partial: 'Pay',
    notify: 'on',
  });
  expect((await operator.press('/admin/drafts/1', 'publish', { version: before.version })).status).toBe(409);

  const { preview, version } = (await operator.open('/admin/drafts/1')).content.trial;
  expect(preview).toMatchObject({ mails: 1, incidents: [{ title: 'Cards fail', impact: 'partial' }] });
  expect(await rig.arrived()).toEqual([]);
  await operator.press('/admin/drafts/1', 'publish', { version });
  await rig.arrived();
  const [{ subject, text }] = rig.last;
  expect(preview.letters).toMatchObject([
    { subject, text: text.replaceAll(rig.store.subscribers.get(1).token, 'preview') },
  ]);
});

describe('an announcement', () => {
  test('is on the home page and mailed to everyone, and marks nothing as failing', async () => {
    const rig = await shop();
    rig.configure({ notifier: { ...rig.written.notifier, smtp: rig.smtp.settings } });
    rig.add('pay', 'Pay');
    await rig.ann('POST /incidents', NOTICE);
    expect(await rig.arrived()).toEqual([
      'all Announcement: Rotate your keys',
      'pay Announcement: Rotate your keys',
    ]);
    rig.feed(['Web', 'Pay'], 'u'.repeat(300));
    expect(rig.home()).toMatchObject({
      frame: { status: 'up' },
      open: [],
      announcements: [{ latest: 'announcement' }],
    });
    expect(JSON.parse(await rig.document('/api/v2/summary.json'))).toMatchObject({
      status: { indicator: 'none' },
      incidents: [{ impact: 'none' }],
    });
    expect(await rig.document('/feed.atom')).toContain('Announcement');
    const report = await rig.call('GET /report?month=2026-03&format=json');
    expect(new Set(report.targets.map(({ incidents }) => incidents.length))).toEqual(new Set([0]));
    expect(rig.due()).toEqual([]);

    await rig.ann('POST /incidents/1/updates', { status: 'resolved', message: 'Thank you.' });
    expect(await rig.arrived()).toEqual(['all Update: Rotate your keys', 'pay Update: Rotate your keys']);
    expect(rig.home()).toMatchObject({ announcements: [], recent: [{ title: 'Rotate your keys' }] });
  });

  test('about a service goes to its followers, and takes in none of its outages', async () => {
    const rig = await shop();
    rig.add('web', 'Web');
    expect(await rig.ann('POST /incidents', { ...NOTICE, about: ['Pay', 'Vault'] })).toMatchObject({
      announcement: true,
      targets: {},
    });
    expect(await rig.arrived()).toEqual(['all Announcement: Rotate your keys']);
    expect(rig.last[0].text + JSON.stringify([rig.home(), rig.api('incidents')])).not.toContain('Vault');
    rig.feed('Pay', 'xxxx');
    expect(await rig.arrived()).toEqual(['all Detected: Pay outage']);
    expect(await rig.ann('POST /incidents/2/merge', { into: 1 })).toMatch(
      /^409 Incident 1 is an announcement/,
    );
    expect(
      await rig.ann('POST /incidents/1/updates', {
        status: 'identified',
        message: '.',
        targets: { Pay: 'down' },
      }),
    ).toMatch(/^400/);
    await rig.ann('DELETE /incidents/1');
    expect(await rig.arrived()).toEqual(['all Withdrawn: Announcement']);
  });

  test('about a private service is shown to nobody, also once that is public', async () => {
    const rig = await shop();
    await rig.ann('POST /incidents', { ...NOTICE, title: 'Secret title', about: ['Vault'] });
    rig.configure({ targets: [fake('Vault')] });
    expect(await rig.secrets()).toEqual([]);
  });
});
