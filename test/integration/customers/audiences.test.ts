// Words reach only those whom they were written for. The config can narrow that, and only publishing widens it.
import bcrypt from 'bcrypt';
import { describe, expect, test } from 'vitest';
import { requestSubscription } from '@/lib/domain/subscribers/signup';
import { ADMIN } from '../../support/command';
import { shopWithSubscribers } from '../../support/customers';
import { basic } from '../../support/net';
import { operatorOf } from '../../support/operator';
import { PAGES, PAGES_CONFIG, severalPages } from '../../support/pages';
import { lastSignUp } from '../../support/readers';
import { fake } from '../../support/rig';

const SECRET = { title: 'Secret title', message: 'Secret one', targets: { Vault: 'down' } };
const ALL_PUBLIC = [fake('Web'), fake('Pay'), fake('Vault')];

async function shop() {
  const rig = await shopWithSubscribers();
  rig.configure({ server: { ...rig.written.server, admin: ADMIN } });
  rig.add('all');
  return Object.assign(rig, {
    /** Each marked phrase that a visitor or a subscriber can read anywhere. */
    async secrets() {
      await rig.arrived();
      const paths = ['/feed.atom', '/history.rss', '/api/v2/summary.json', '/api/v2/incidents.json'];
      const all = [
        ...[rig.home(), rig.api('incidents'), rig.api('maintenance'), rig.last.map(({ text }) => text)],
        ...(await Promise.all(paths.map((path) => rig.document(path)))),
      ];
      return [...new Set(JSON.stringify(all).match(/Secret \w+/g))].sort();
    },
    update: (message, more = {}) =>
      rig.call('POST /incidents/1/updates', { status: 'identified', message, ...more }),
  });
}

async function privateIncident() {
  const rig = await shop();
  await rig.call('POST /incidents', SECRET);
  await rig.update('Secret two');
  return rig;
}

test('publishing what shows already does not keep it there once its own service is private', async () => {
  const rig = await shop();
  await rig.call('POST /incidents', { title: 'Trouble', message: 'Secret one', targets: { Pay: 'down' } });
  await rig.update('More trouble', { targets: { Web: 'down' } });
  await rig.call('POST /incidents/1/publish', {});
  await rig.arrived();
  rig.configure({ targets: [fake('Web'), fake('Pay', { public: false })] });
  expect(await rig.secrets()).toEqual([]);
});

describe("a private target's incident", () => {
  test('shows only the update that adds a public target, under an automatic title', async () => {
    const rig = await privateIncident();
    await rig.update('Secret three', { targets: { Vault: 'down', Web: 'down' } });
    expect(await rig.secrets()).toEqual(['Secret three']);
    expect(rig.last.map(({ subject }) => subject)).toEqual(['[Status] Identified: Web outage']);
  });

  test('keeps its words when the target becomes public, and the log and the console say so', async () => {
    const rig = await privateIncident();
    rig.configure({ targets: ALL_PUBLIC });
    expect(await rig.secrets()).toEqual([]);
    expect(rig.api('target', 'Vault').status).toBe('down');
    expect(rig.api('incidents').incidents).toMatchObject([{ title: 'Vault outage', resolved_at: null }]);
    expect(rig.log.lines).toContainEqual(expect.stringMatching(/^warn: Some text stays hidden.*incident 1/));
    const { content } = await (await operatorOf(rig)).open('/admin');
    expect(content.hidden).toMatchObject([{ path: expect.stringContaining('/admin/incidents/1') }]);
  });

  test.each([
    ['a new title', (rig) => rig.call('PATCH /incidents/1', { title: 'Secret titles' })],
    ['new words', (rig) => rig.call('PATCH /incidents/1/updates/1', { message: 'Secret ones' })],
    ['a named page', (rig) => rig.call('PATCH /incidents/1', { pages: ['default'] })],
    ['a false alarm', (rig) => rig.call('PATCH /incidents/1', { false_alarm: true })],
    ['its deletion', (rig) => rig.call('DELETE /incidents/1')],
    ['a restart', (rig) => rig.restart()],
    [
      'a merge',
      async (rig) => {
        rig.feed('Web', 'xxxx');
        expect(await rig.call('POST /incidents/1/merge', { into: 2 })).toMatchObject({ id: 2 });
      },
    ],
  ])('is not published by %s after that', async (_, act) => {
    const rig = await privateIncident();
    rig.configure({ targets: ALL_PUBLIC });
    await rig.secrets();
    expect(await act(rig)).not.toBeTypeOf('string');
    expect(await rig.secrets()).toEqual([]);
  });

  test('is not inherited by a public target with the same name', async () => {
    const rig = await shop();
    rig.feed('Vault', 'xxxu');
    await rig.call('POST /incidents', SECRET);
    rig.configure({ targets: [fake('Web'), { id: 'new', name: 'Vault', type: 'manual' }] });
    expect(await rig.secrets()).toEqual([]);
    expect(rig.api('incidents').incidents).toEqual([]);
    expect(rig.today('new').down_seconds).toBe(0);
  });
});

test("a public incident's words are hidden while its target is private, and come back with it", async () => {
  const rig = await shop();
  await rig.call('POST /incidents', { ...SECRET, targets: { Pay: 'down' }, notify: false });
  rig.configure({ targets: [fake('Web'), fake('Pay', { public: false })] });
  expect(await rig.secrets()).toEqual([]);
  await rig.update('Secret two');
  rig.configure({ targets: ALL_PUBLIC });
  expect(await rig.secrets()).toEqual(['Secret one', 'Secret title']);
});

test('what was written while the site had a password stays hidden once it has none', async () => {
  const rig = await shop();
  const { server } = rig.written;
  rig.configure({ server: { ...server, basic_auth: { user: 'guest', password: 'sesame' } } });
  await rig.call('POST /incidents', { ...SECRET, targets: { Web: 'down' } });
  await rig.call('POST /maintenance', { title: 'Secret work', starts_at: rig.in('1h'), duration: '1h' });
  rig.configure({ server });
  expect(await rig.secrets()).toEqual([]);
});

describe('publishing', () => {
  test('lists all that becomes visible, changes nothing in a dry run, mails nobody and is logged', async () => {
    const rig = await privateIncident();
    rig.configure({ targets: ALL_PUBLIC });
    await rig.secrets();
    const texts = ['Secret title', 'Secret one', 'Secret two'].map((text) => ({ text, pages: ['default'] }));
    expect(await rig.call('POST /incidents/1/publish', { dry_run: true })).toMatchObject({ texts });
    expect(await rig.secrets()).toEqual([]);
    expect(await rig.call('POST /incidents/1/publish')).toMatchObject({ dry_run: false, texts });
    expect(await rig.secrets()).toEqual(['Secret one', 'Secret title', 'Secret two']);
    expect(rig.last).toEqual([]);
    expect(JSON.stringify(rig.store.admin.changes(3))).toContain('Published update 2 of incident 1');
    expect(await rig.call('POST /incidents/1/publish')).toEqual({
      id: 1,
      dry_run: false,
      awaits_approval: false,
      mails: 0,
      texts: [],
    });
  });

  test('in the console takes only what is ticked', async () => {
    const rig = await privateIncident();
    rig.configure({ targets: ALL_PUBLIC });
    const operator = await operatorOf(rig);
    expect((await operator.open('/admin/incidents/1')).content.hidden).toHaveLength(3);
    expect(await operator.press('/admin/incidents/1', 'publish')).toMatchObject({ status: 400 });
    await operator.press('/admin/incidents/1', 'publish', { publish_update: '2' });
    expect(await rig.secrets()).toEqual(['Secret two']);
  });

  test.each([
    [{}, /^409 No page shows its services/],
    [{ pages: ['defualt'] }, /^400 .*Did you mean "default"/],
    [{ pages: ['default'], updates: [9] }, /^400 .*not an update of this incident/],
    [{ pages: ['default'], updates: [1] }, /^400 "title" must be published too/],
  ])('with %j is refused whole', async (body, refusal) => {
    const rig = await privateIncident();
    expect(await rig.call('POST /incidents/1/publish', body)).toMatch(refusal);
    expect(await rig.secrets()).toEqual([]);
  });
});

test('the console posts nothing to a page that its form did not name', async () => {
  const rig = await privateIncident();
  const operator = await operatorOf(rig);
  const form = { status: 'identified', message: 'Secret three', 'impact:Web': 'down' };
  const refused = await operator.press('/admin/incidents/1', 'post', { ...form, posts_to: '[]' });
  expect(refused).toMatchObject({
    error: expect.stringContaining('this update would be public'),
    content: { postsTo: ['default'] },
  });
  expect(await rig.secrets()).toEqual([]);
  await operator.press('/admin/incidents/1', 'post', { ...form, posts_to: '["default"]' });
  expect(await rig.secrets()).toEqual(['Secret three']);
});

describe('a window for a private target', () => {
  const WORK = { title: 'Secret work', message: 'Secret plan', targets: ['Vault'], duration: '1h' };

  test('that gains a public one is shown without its words, until they are published', async () => {
    const rig = await shop();
    await rig.call('POST /maintenance', { ...WORK, starts_at: rig.in('2h') });
    await rig.call('PATCH /maintenance/1', { targets: ['Vault', 'Web'], message: 'Secret plans' });
    rig.syncMaintenance();
    expect(await rig.secrets()).toEqual([]);
    expect(rig.last.map(({ subject }) => subject)).toEqual(['[Status] Planned maintenance: Maintenance']);
    await rig.call('POST /maintenance/1/publish');
    expect(await rig.secrets()).toEqual(['Secret plans', 'Secret work']);
  });

  test('from the config keeps its words when the target becomes public, also on later days', async () => {
    const rig = await shop();
    rig.configure({ maintenance: [{ ...WORK, schedule: '0 14 * * *' }] });
    rig.configure({ targets: ALL_PUBLIC });
    for (let day = 0; day < 10; day++) {
      rig.syncMaintenance();
      expect(await rig.secrets()).toEqual([]);
      rig.wait('1d');
    }
    expect(rig.api('maintenance').maintenance[0].title).toBe('Maintenance');
  });
});

describe('with several pages', () => {
  test('"Tell customers" on a private target reaches no brand that failed with it', async () => {
    const rig = await severalPages();
    rig.failing(['Safe', 'Bread'], 5);
    await rig.arrived();
    const [{ id }] = rig.api('incidents', undefined, '', 'admin').incidents;
    const operator = await operatorOf(rig);
    const path = `/admin/incidents/${id}?target=Safe`;
    expect((await operator.open(path)).content).toMatchObject({ apart: 'Safe', postsTo: ['staff'] });
    await operator.press(path, 'post', { status: 'identified', message: 'Secret key', notify: 'on' });
    expect(await rig.arrived()).toEqual(['staff Identified: Safe outage']);
    rig.refresh();
    expect((await rig.get('bee', '/api/v1/incidents')).text).not.toMatch(/Secret|Safe/);
  });

  test('an update about one service keeps what was declared of it', async () => {
    const rig = await severalPages();
    rig.failing(['Safe'], 2);
    const { id } = await rig.call('POST /incidents', { ...SECRET, targets: { Safe: 'down', Bread: 'down' } });
    const update = { status: 'identified', message: '.', about: ['Safe'] };
    expect((await rig.call(`POST /incidents/${id}/updates`, update)).id).not.toBe(id);
    rig.failing([], 2);
    expect(rig.status('Safe')).toBe('down');
  });

  test('a page with a password and no `show` has only the public targets', async () => {
    const rig = await severalPages();
    rig.served.reload({ pages: PAGES_CONFIG.pages.map((page) => ({ ...page, show: undefined })) });
    const { targets } = JSON.parse((await rig.get('client', '/api/v1/status')).text);
    expect(targets.map(({ id }) => id)).toEqual(['Apple', 'Common', 'Berry', 'Bread']);
  });

  test('a page that loses its login shows nothing that was written for it', async () => {
    const rig = await severalPages();
    await rig.call('POST /incidents', { ...SECRET, targets: { Common: 'down' }, pages: ['staff'] });
    rig.served.reload({ pages: PAGES_CONFIG.pages.map((page) => ({ ...page, access: undefined })) });
    expect(await rig.titles('staff')).toEqual(['Common outage']);
    expect(await rig.arrived()).not.toContainEqual(expect.stringContaining('Secret'));
  });
});

describe('a subscription', () => {
  const withPage = (id, changes) => ({
    pages: PAGES_CONFIG.pages.map((page) => (page.id === id ? { ...page, ...changes } : page)),
  });
  const mailed = async (rig, target) => {
    await rig.call('POST /incidents', { ...SECRET, targets: { [target]: 'down' }, separate: true });
    return (await rig.arrived()).map((line) => line.split(' ')[0]);
  };

  async function subscribed(page, headers, config = {}) {
    const rig = await severalPages();
    rig.served.reload(config);
    requestSubscription(rig.store, 'ann@home.test', null, rig.now, { page });
    rig.confirm = async () => {
      const path = `${PAGES[page].base}/subscribe/confirm/${lastSignUp(rig.store, 'ann').token}`;
      const answer = await rig.served.ask('POST', path, { ...PAGES[page].headers, ...headers });
      expect(answer.status).toBe(200);
    };
    await rig.arrived();
    await rig.confirm();
    return rig;
  }

  test('is suspended while its page is more closed than it was, and admins see that', async () => {
    const rig = await severalPages();
    rig.served.reload(withPage('bee', { access: 'login', show: undefined }));
    expect(await mailed(rig, 'Safe')).toEqual(['staff']);
    const { content } = await (await operatorOf(rig)).open('/admin/subscribers?page=bee');
    expect(JSON.stringify(content)).toMatch(/"suspended":1.*bee@home.test.*"suspension":"page-closed"/);
    rig.served.reload(withPage('bee', {}));
    expect(await mailed(rig, 'Bread')).toEqual(['bee', 'staff']);
  });

  test('ends with the user who confirmed it, and stays ended when that user comes back', async () => {
    const password_hash = bcrypt.hashSync('right', 4);
    const auth = { users: [{ name: 'ann', role: 'viewer', password_hash }] };
    const rig = await subscribed('staff', basic('ann', 'right'), { auth });
    rig.wait('40d');
    expect(await mailed(rig, 'Safe')).toEqual(['ann', 'staff']);
    rig.served.reload({ auth: {} });
    expect(await mailed(rig, 'Safe')).toEqual(['staff']);
    rig.served.reload({ auth });
    expect(await mailed(rig, 'Safe')).toEqual(['staff']);
  });

  test('ends when the shared password changes', async () => {
    const rig = await subscribed('client', {});
    rig.restart();
    expect(await mailed(rig, 'Cellar')).toEqual(['ann', 'client', 'staff']);
    rig.configure(withPage('client', { access: { basic_auth: { user: 'guest', password: 'new' } } }));
    expect(await mailed(rig, 'Cellar')).toEqual(['client', 'staff']);
  });

  test('through a shared password is asked to renew after 23 days, and lapses after 30', async () => {
    const rig = await subscribed('client', {});
    rig.wait('24d');
    expect(await rig.arrived()).toEqual([expect.stringMatching(/^ann /)]);
    expect(rig.last[0].text).toMatch(
      /unless you log in and confirm it again[^]*\/client\/subscribe\/confirm/,
    );
    expect(await mailed(rig, 'Cellar')).toEqual(['ann', 'client', 'staff']);
    rig.wait('7d');
    expect(await mailed(rig, 'Cellar')).toEqual(['client', 'staff']);
  });
});

test('a mail that may have arrived is not sent again once its service is private', async () => {
  const rig = await shopWithSubscribers({}, { onConnect: ({ id }, done) => ((rig.sessionId = id), done()) });
  rig.add('all');
  rig.smtp.beforeAnswer = async () => rig.smtp.hangUpOn(rig.sessionId);
  rig.feed('Pay', 'xxxx');
  expect(await rig.arrived()).toEqual(['all Detected: Pay outage']);
  rig.smtp.beforeAnswer = async () => undefined;
  rig.configure({ targets: [fake('Web'), fake('Pay', { public: false })] });
  rig.wait('10m');
  expect(await rig.arrived()).toEqual(['all No longer reported: A service that you follow']);
  expect(rig.last[0].raw).not.toContain('Pay');
});

test('an end that may not have arrived is sent anew, when one of its services has become private', async () => {
  const rig = await shopWithSubscribers({}, { onConnect: ({ id }, done) => ((rig.sessionId = id), done()) });
  rig.add('all');
  for (const letter of 'xxxx') rig.feed(['Web', 'Pay'], letter);
  await rig.arrived();
  rig.smtp.beforeAnswer = async () => rig.smtp.hangUpOn(rig.sessionId);
  for (const letter of 'uuuuuuu') rig.feed(['Web', 'Pay'], letter);
  expect(await rig.arrived()).toEqual(['all Resolved: Outage affecting Web and Pay']);
  rig.smtp.beforeAnswer = async () => undefined;
  rig.configure({ targets: [fake('Web'), fake('Pay', { public: false })] });
  rig.feed('Web', 'u'.repeat(10));
  expect(await rig.arrived()).toEqual(['all Closed: Web outage']);
  expect(rig.last[0].raw).not.toContain('Pay');
});

describe('a private incident that gets a public service', () => {
  const adding = { targets: { Vault: 'down', Web: 'down' } };

  test('has only its title published when only that is asked for', async () => {
    const rig = await privateIncident();
    await rig.update('Open', adding);
    await rig.call('POST /incidents/1/publish', { title: true });
    expect(await rig.secrets()).toEqual(['Secret title']);
  });

  test('is withdrawn from subscribers when the update that added the service is deleted', async () => {
    const rig = await privateIncident();
    const { updates } = await rig.update('Open', adding);
    await rig.arrived();
    await rig.call(`DELETE /incidents/1/updates/${updates[0].id}`);
    expect(await rig.arrived()).toEqual(['all Withdrawn: Web outage']);
  });

  test('does not show the status of a hidden update', async () => {
    const rig = await privateIncident();
    rig.configure({ targets: ALL_PUBLIC });
    expect(rig.api('incident', '1').status).toBe('investigating');
  });
});

test.each([
  ['with it', '1m', 1],
  ['minutes later', '3m', 2],
])(
  'a public service that fails %s after a private one (%s) makes %i incidents in all',
  async (_, gap, count) => {
    const rig = await shop();
    rig.configure({
      scheduler: { interval: '1m' },
      pages: [{ id: 'staff', public_url: '/staff', access: 'login' }],
    });
    rig.feed('Vault', 'xx', '0s');
    rig.wait(gap);
    rig.feed('Web', 'xx', '0s');
    expect(rig.api('incidents', undefined, '', 'admin').incidents).toHaveLength(count);
  },
);

test('subscribers hear of an open incident again when it returns to their page', async () => {
  const rig = await shop();
  rig.configure({ pages: [{ id: 'other', public_url: '/other' }] });
  const { id } = await rig.call('POST /incidents', {
    title: 'Trouble',
    message: 'We know.',
    targets: { Pay: 'down' },
  });
  await rig.arrived();
  rig.wait('5m');
  expect(await rig.call(`PATCH /incidents/${id}`, { pages: ['other'] })).toMatchObject({
    shown_on: ['other'],
  });
  expect(await rig.arrived()).toEqual(['all Withdrawn: Pay outage']);
  await rig.call(`PATCH /incidents/${id}`, { pages: null });
  rig.wait('5m');
  expect(await rig.arrived()).toEqual([expect.stringMatching(/^all Detected: /)]);
});
