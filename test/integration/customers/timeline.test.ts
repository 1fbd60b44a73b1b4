// The page, the feeds and the mail follow one timeline, so they agree with each other and with the checks.
import { describe, expect, test } from 'vitest';
import { ADMIN } from '../../support/command';
import { shopWithSubscribers } from '../../support/customers';
import { operatorOf } from '../../support/operator';
import { fake, hook } from '../../support/rig';

const DECLARED = { title: 'Cards fail', message: 'We are on it.', targets: { Pay: 'down' } };

async function shop(changes = {}, notifier = {}) {
  const rig = await shopWithSubscribers();
  const { server, notifier: usual } = rig.written;
  rig.configure({ ...changes, server: { ...server, admin: ADMIN }, notifier: { ...usual, ...notifier } });
  rig.add('all');
  return Object.assign(rig, {
    /** Oldest first. */
    entries: (id = 1) =>
      rig
        .api('incident', `${id}`)
        .updates.map(({ message }) => message)
        .toReversed(),
    said: () => rig.last.map(({ text }) => text.split('\n\n')[1]),
    update: (status, message = '.', more = {}) =>
      rig.call('POST /incidents/1/updates', { status, message, ...more }),
    /** Each service gets its letters side by side, with a tick of the worker after each step. Gives the mails. */
    async live(lettersById, step = '1m') {
      const mails = [];
      for (let index = 0; index < Object.values(lettersById)[0].length; index++) {
        for (const [id, letters] of Object.entries(lettersById)) rig.feed(id, letters[index], '0s');
        rig.wait(step);
        rig.syncMaintenance();
        await rig.arrived();
        mails.push(...rig.last);
      }
      rig.last = mails;
      return mails.map(({ recipients, subject }) => `${recipients[0].split('@')[0]} ${subject.slice(9)}`);
    },
  });
}

describe('after a person has written', () => {
  test('the banner names the open incident although every check passes', async () => {
    const rig = await shop();
    rig.feed(['Web', 'Pay'], 'u');
    rig.feed('Pay', 'xx');
    await rig.update('identified');
    rig.feed(['Web', 'Pay'], 'uu');
    expect(JSON.parse(await rig.document('/api/v2/status.json')).status).toEqual({
      indicator: 'minor',
      description: expect.stringContaining('Pay outage'),
    });
    expect(rig.api('status').status).toBe('degraded');
    await rig.update('resolved');
    expect(rig.api('status').status).toBe('up');
  });

  test('subscribers hear that their service is back, though the incident waits for that person', async () => {
    const rig = await shop();
    await rig.live({ Pay: 'xxxx' });
    await rig.update('identified');
    expect(await rig.live({ Pay: `x${'u'.repeat(9)}` })).toEqual([
      'all Identified: Pay outage',
      'all Recovered: Pay outage',
    ]);
    expect(rig.said()[1]).toMatch(/^Pay is working again. We will write once more/);
    expect(await rig.live({ Pay: 'xxxx' })).toEqual(['all Detected: Pay outage']);
    expect(rig.said()).toEqual(['Pay is failing again.']);
  });

  test('a relapse gets an entry and one mail', async () => {
    const rig = await shop();
    await rig.live({ Pay: 'xxxxu' });
    await rig.update('monitoring', 'It works again.');
    expect(await rig.live({ Pay: 'uxxxxxxxx' })).toEqual([
      'all Monitoring: Pay outage',
      'all Detected: Pay outage',
    ]);
    expect(rig.said()[1]).toBe('Pay is failing again.');
    expect(rig.entries().slice(-2)).toEqual(['It works again.', 'Pay is failing again.']);
    expect(rig.api('incident', '1').status).toBe('investigating');
  });

  test('the operator gets one NOTICE when customers have waited four hours for the next update', async () => {
    const rig = await shop({}, { channels: [hook('ops')] });
    await rig.call('POST /incidents', DECLARED);
    const dueAfter = (length) => (rig.wait(length), rig.tick(), rig.due());
    dueAfter('3h');
    await rig.update('identified');
    expect(dueAfter('239m')).toEqual([]);
    expect(dueAfter('1m')).toEqual(['stale "Cards fail"']);
    rig.restart();
    expect(dueAfter('9h')).toHaveLength(1);
  });

  test('stale_after can be off', async () => {
    const rig = await shop({ incidents: { stale_after: 'off' } }, { channels: [hook('ops')] });
    await rig.call('POST /incidents', DECLARED);
    rig.wait('9h');
    rig.tick();
    expect(rig.due()).toEqual([]);
  });
});

describe('the checks alone', () => {
  test('say "Detected", while the status for programs stays', async () => {
    const rig = await shop();
    rig.feed('Pay', 'xx');
    expect(rig.home().open).toMatchObject([{ latest: 'detected' }]);
    expect(rig.api('incident', '1')).toMatchObject({ status: 'investigating' });
  });

  test("say that a vendor's provider reports the problem", async () => {
    const rig = await shop({ targets: [{ name: 'Cloud', type: 'vendor', url: 'http://cloud.test' }] });
    rig.feed('Cloud', 'xx');
    expect(rig.entries()).toEqual([expect.stringMatching(/provider.* reports a problem/)]);
  });

  test('make two mails and one open incident of five short outages', async () => {
    const rig = await shop({ scheduler: { interval: '2s' } }, { down_threshold: '15s' });
    expect(await rig.live({ Pay: 'xxxxxxu'.repeat(5) }, '2s')).toEqual(['all Detected: Pay outage']);
    expect(rig.home().open).toMatchObject([{ affectedSince: Date.parse('2026-03-10T12:00:00Z') }]);
    expect(rig.entries().filter((entry) => entry.includes('unsteady'))).toEqual([rig.entries().at(-1)]);
    expect(await rig.live({ Pay: 'u'.repeat(7) })).toEqual(['all Resolved: Pay outage']);
    expect(rig.api('incidents').incidents).toMatchObject([{ status: 'resolved' }]);
  });

  test('tell of a failure that passed before its mail left once it is back, or over for good', async () => {
    const rig = await shop();
    rig.feed('Pay', 'xxxxu');
    expect(await rig.live({ Pay: 'u' })).toEqual([]);
    expect(await rig.live({ Pay: 'xxxx' })).toEqual(['all Detected: Pay outage']);
  });

  test('tell the follower of a service that leaves an incident which a person keeps open', async () => {
    const rig = await shop();
    rig.add('pay', 'Pay');
    rig.feed(['Web', 'Pay'], `xx${'u'.repeat(7)}`);
    await rig.update('identified');
    await rig.arrived();
    rig.configure({ targets: [fake('Web')] });
    expect(await rig.arrived()).toEqual(['all No longer reported: Pay', 'pay No longer reported: Pay']);
  });

  test("tell a follower only of their own service, with that service's times", async () => {
    const rig = await shop();
    rig.add('web', 'Web');
    await rig.live({ Web: 'xxxxuuuuuuu', Pay: 'xxxxxxxxxxx' });
    const own = rig.last.filter(({ recipients }) => recipients[0].startsWith('web'));
    expect(own.map(({ subject }) => subject)).toEqual([
      '[Status] Detected: Web outage',
      '[Status] Resolved: Web outage',
    ]);
    expect(own[1].text).toContain('after 4 min');
    expect(own.map(({ raw }) => raw).join()).not.toContain('Pay');
    expect(await rig.live({ Web: 'uuuuuuu', Pay: 'uuuuuuu' })).toEqual([
      'all Resolved: Outage affecting Web and Pay',
    ]);
  });

  test.each([
    ['removed', [fake('Web')], 'pay No longer reported: Pay'],
    [
      'private',
      [fake('Web'), fake('Pay', { public: false })],
      'pay No longer reported: A service that you follow',
    ],
  ])('tell the follower of a service that is %s, and never that it is resolved', async (_, targets, mail) => {
    const rig = await shop();
    rig.add('pay', 'Pay');
    await rig.live({ Web: 'xxxx', Pay: 'xxxx' });
    rig.configure({ targets });
    const mails = await rig.live({ Web: 'xuuuuuuu' });
    expect(mails.filter((each) => each.startsWith('pay'))).toEqual([mail]);
  });

  test('are not ended for a removed service when it comes back after they have reopened and ended', async () => {
    const rig = await shop({ incidents: { relapse_window: '30m' } });
    await rig.live({ Web: 'xxxx', Pay: 'xxxx' });
    rig.configure({ targets: [fake('Web')], incidents: { relapse_window: 0 } });
    await rig.live({ Web: 'uuu' });
    rig.configure({ targets: [fake('Web'), fake('Pay')], incidents: { relapse_window: '30m' } });
    const mails = await rig.live({ Web: `xxxxx${'u'.repeat(35)}`, Pay: 'u'.repeat(40) });
    rig.store.reviews.requestAnew('incident:1');
    mails.push(...(await rig.live({ Web: 'uuu', Pay: 'uuu' })));
    expect(mails).toEqual(['all Detected: Web outage', 'all Resolved: Outage affecting Web and Pay']);
  });

  test('are not ended a second time when a service that was removed from them comes back', async () => {
    const rig = await shop();
    await rig.live({ Web: 'xxxx', Pay: 'xxxx' });
    rig.configure({ targets: [fake('Web')] });
    expect((await rig.live({ Web: 'uuuuuuuu' })).at(-1)).toMatch(/^all (Resolved|Closed)/);
    rig.configure({ targets: [fake('Web'), fake('Pay')] });
    // As when a mail to someone else is still waiting.
    rig.store.reviews.requestAnew('incident:1');
    expect(await rig.live({ Web: 'uuuuuuuu', Pay: 'uuuuuuuu' })).toEqual([]);
    expect(await rig.live({ Web: 'uuuu', Pay: 'xxxx' })).toEqual(['all Detected: Pay outage']);
  });

  test('make an incident of a service that stays slow', async () => {
    const rig = await shop({}, { degraded_threshold: '10m' });
    expect(await rig.live({ Pay: 'd'.repeat(9) })).toEqual([]);
    expect(rig.api('incidents').incidents).toEqual([]);
    expect(await rig.live({ Pay: 'ddd' })).toEqual(['all Detected: Degraded performance of Pay']);
    expect(rig.api('incident', '1')).toMatchObject({
      started_at: '2026-03-10T12:00:00.000Z',
      targets: { Pay: 'degraded' },
    });
    expect(await rig.live({ Pay: 'u'.repeat(7) })).toEqual(['all Resolved: Degraded performance of Pay']);
  });

  test('wait for open_after with the incident, but not with the status or the bars', async () => {
    const rig = await shop({ incidents: { open_after: '10m' } });
    expect(await rig.live({ Pay: `xxxxxx${'u'.repeat(10)}xxxx` })).toEqual([]);
    expect(rig.api('incidents').incidents).toEqual([]);
    expect({ status: rig.status('Pay'), down: rig.minutes('Pay').down }).toEqual({
      status: 'down',
      down: 10,
    });
    expect(await rig.live({ Pay: 'x'.repeat(8) })).toEqual(['all Detected: Pay outage']);
    expect(rig.api('incidents').incidents).toMatchObject([{ started_at: '2026-03-10T12:16:00.000Z' }]);
  });

  test('open no incident with open_after off', async () => {
    const rig = await shop({ incidents: { open_after: 'off' } });
    expect(await rig.live({ Pay: 'x'.repeat(10) })).toEqual([]);
    expect(rig.api('incidents').incidents).toEqual([]);
  });
});

test('a service that is split off while the mail about it waits is still announced', async () => {
  const rig = await shop();
  rig.add('payer', 'Pay');
  await rig.call('POST /incidents', { ...DECLARED, targets: { Web: 'down', Pay: 'down' } });
  await rig.call('POST /incidents/1/split', { targets: ['Pay'] });
  expect((await rig.arrived()).toSorted()).toEqual([
    'all Investigating: Cards fail',
    'all Investigating: Pay outage',
    'payer Investigating: Pay outage',
  ]);
  expect(rig.said().at(-1)).toMatch(/a problem with Pay/);
});

describe('maintenance', () => {
  const plan = (rig, more = {}) =>
    rig.call('POST /maintenance', { title: 'Move', starts_at: rig.in('0s'), duration: '10m', ...more });

  test('does not hide what a person declares during it', async () => {
    const rig = await shop();
    await plan(rig);
    rig.feed('Pay', 'uu');
    await rig.call('POST /incidents', DECLARED);
    rig.feed('Pay', 'uuu');
    expect({ Pay: rig.status('Pay'), Web: rig.status('Web') }).toEqual({ Pay: 'down', Web: 'maintenance' });
    expect(rig.minutes('Pay')).toEqual({ maintenance: 2, down: 3 });
  });

  test('that ends with a failing service makes a NOTICE, and one mail that says it is not back', async () => {
    const rig = await shop({}, { channels: [hook('ops')] });
    await plan(rig, { targets: ['Pay'] });
    expect(await rig.live({ Pay: 'x'.repeat(11) })).toEqual([
      'all Maintenance under way: Move',
      'all Maintenance over, not back yet: Move',
    ]);
    expect(rig.said()[1]).toBe('The maintenance has ended, but Pay is not back yet.');
    expect(rig.due()).toEqual(['overrun Pay']);
    expect(await rig.live({ Pay: 'x'.repeat(6) })).toEqual([]);
    expect(await rig.live({ Pay: 'u'.repeat(8) })).toEqual(['all Maintenance completed: Move']);
  });

  test('that is extended late makes one more mail, and leaves no incident', async () => {
    const rig = await shop();
    await plan(rig, { targets: ['Pay'] });
    await rig.live({ Pay: 'x'.repeat(15) });
    await rig.call('PATCH /maintenance/1', { extend_by: '30m' });
    expect(await rig.live({ Pay: 'xxxxuu' })).toEqual(['all Maintenance extended: Move']);
    expect(rig.api('incidents').incidents).toEqual([]);
    await rig.live({ Pay: 'u'.repeat(20) });
    expect(rig.said()).toEqual(['The maintenance is over. Pay is working again.']);
  });

  test('that is moved into the future says that the service which was not back works again', async () => {
    const rig = await shop();
    await plan(rig, { targets: ['Pay'], message: 'New disks.' });
    await rig.live({ Pay: `${'x'.repeat(11)}uu` });
    await rig.call('PATCH /maintenance/1', { starts_at: rig.in('2h'), ends_at: rig.in('3h') });
    expect(await rig.arrived()).toEqual(['all Rescheduled maintenance: Move']);
    expect(rig.last[0].text).toMatch(/New disks\.\s+Pay is working again\./);
  });

  test('that is completed gives no all-clear for a service that has failed since its end', async () => {
    const rig = await shop();
    await plan(rig);
    await rig.live({ Pay: `${'x'.repeat(11)}uuuu`, Web: 'u'.repeat(15) });
    await rig.live({ Pay: 'uuuu', Web: 'xxxx' });
    expect(rig.said()).toContain(
      'The maintenance is over. Pay is working again. This does not mean that all is well with Web.',
    );
  });

  test('that is struck from history while a service is not back gives no all-clear', async () => {
    const rig = await shop();
    await plan(rig, { targets: ['Pay'] });
    await rig.live({ Pay: 'x'.repeat(11) });
    await rig.call('DELETE /maintenance/1');
    expect(await rig.arrived()).toEqual(['all Cancelled maintenance: Move']);
    expect(rig.said()[0]).toContain('This does not mean that all is well with Pay.');
    expect(await rig.live({ Pay: `xxx${'u'.repeat(7)}` })).toEqual([
      'all Detected: Pay outage',
      'all Resolved: Pay outage',
    ]);
  });

  test.each([
    ['with its button', (rig) => rig.call('DELETE /maintenance/1')],
    ['by giving it an end', (rig) => rig.call('PATCH /maintenance/1', { ends_at: rig.in('0s') })],
  ])('that one person has ended %s is not restarted by the "+30 min" of another', async (_, end) => {
    const rig = await shop();
    await plan(rig);
    rig.wait('2m');
    await end(rig);
    rig.wait('1m');
    expect(await rig.call('PATCH /maintenance/1', { extend_by: '30m' })).toMatch(/^409 .*ended/);
    expect(rig.api('window', '1').status).toBe('completed');
  });
});

describe('an operator', () => {
  test('who merges a relapse into a resolved incident sees it open, and end by itself', async () => {
    const rig = await shop();
    rig.feed('Pay', 'xxxxu');
    await rig.update('resolved', 'Fixed.');
    rig.feed('Pay', 'uxx');
    await rig.call('POST /incidents/2/merge', { into: 1 });
    expect(rig.api('incident', '1')).toMatchObject({ status: 'investigating', resolved_at: null });
    expect(rig.entries().slice(-2)).toEqual(['Fixed.', 'Pay is failing again.']);
    await rig.live({ Pay: 'u'.repeat(7) });
    expect(rig.api('incident', '1').status).toBe('resolved');
  });

  test('who merges a past incident into a newer one gets the entries in order of time', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    const past = { started_at: rig.in('-2h'), resolved_at: rig.in('-1h') };
    await rig.call('POST /incidents', { ...DECLARED, message: 'Earlier.', ...past });
    await rig.call('POST /incidents/2/merge', { into: 1 });
    expect(rig.entries()).toEqual(['Earlier.', 'We are on it.']);
  });

  test('who corrects the end moves the resolving update, and the other way round', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    rig.feed('Pay', 'u'.repeat(60));
    await rig.update('resolved', 'Fixed.');
    const ending = (at) => ({ resolved_at: at, updates: [{ message: 'Fixed.', created_at: at }, {}] });
    expect(await rig.call('PATCH /incidents/1', { resolved_at: rig.in('-20m') })).toMatchObject(
      ending(rig.in('-20m')),
    );
    expect(await rig.call('PATCH /incidents/1/updates/2', { at: rig.in('-40m') })).toMatchObject(
      ending(rig.in('-40m')),
    );
    expect(rig.minutes('Pay')).toEqual({ up: 40, down: 20 });
    expect(await rig.call('PATCH /incidents/1/updates/1', { at: rig.in('-10m') })).toMatch(
      /^400 .*past the end/,
    );
    expect(await rig.call('PATCH /incidents/1/updates/2', { at: rig.in('1h') })).toMatch(/^400 "at"/);
  });

  test('who deletes the resolving update reopens the incident, and subscribers hear of that', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    await rig.live({ Pay: 'u' });
    await rig.update('resolved', 'Fixed.');
    expect(await rig.live({ Pay: 'u' })).toEqual(['all Resolved: Cards fail']);
    await rig.call('DELETE /incidents/1/updates/2');
    expect(await rig.live({ Pay: 'u' })).toEqual(['all Detected: Cards fail']);
    expect({ entries: rig.entries(), status: rig.status('Pay') }).toEqual({
      entries: ['We are on it.'],
      status: 'down',
    });
    expect(await rig.call('DELETE /incidents/1/updates/1')).toMatch(/^409 This is its only update/);
  });

  test('who deletes an update before its mail has left keeps its words from everyone', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    await rig.arrived();
    await rig.update('identified', 'The password is hunter2.');
    await rig.call('DELETE /incidents/1/updates/2');
    expect(await rig.arrived()).toEqual([]);
  });

  test('who deletes the update that added a service takes that service out again', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    await rig.update('identified', '.', { targets: { Pay: 'down', Web: 'down' } });
    rig.feed('Web', 'uu');
    await rig.call('DELETE /incidents/1/updates/2');
    expect(rig.api('incident', '1').all_targets).toEqual({ Pay: 'down' });
    expect(rig.minutes('Web')).toEqual({ up: 2 });
  });

  test('finds an incident that a page shows by name, after its only service is removed', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', { ...DECLARED, pages: ['default'] });
    rig.configure({ targets: [fake('Web')] });
    for (const audience of ['public', 'admin'])
      expect(rig.api('incidents', undefined, '', audience).incidents).toMatchObject([
        { title: 'Cards fail' },
      ]);
  });

  test('who splits a service off a declared incident moves it', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', { ...DECLARED, targets: { Web: 'down', Pay: 'degraded' } });
    await rig.call('POST /incidents/1/split', { targets: ['Pay'] });
    expect([1, 2].map((id) => rig.api('incident', `${id}`).targets)).toEqual([
      { Web: 'down' },
      { Pay: 'degraded' },
    ]);
  });

  test('who resolves and changes the impact at once is refused', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    const form = { status: 'resolved', message: '.', 'impact:Web': 'down', shown_impact: '{"Pay":"down"}' };
    const { error } = await (await operatorOf(rig)).press('/admin/incidents/1', 'post', form);
    expect(error).toContain('resolving ends every impact');
    expect(await rig.update('resolved', '.', { targets: { Web: 'down' } })).toMatch(/^400 "targets"/);
  });

  test('who resolves too early is warned, gives no all-clear, and can reopen', async () => {
    const rig = await shop();
    await rig.live({ Pay: 'xxxx' });
    expect((await rig.update('resolved', 'Fixed.')).warnings).toEqual([
      expect.stringContaining('Pay still fail'),
    ]);
    expect(await rig.live({ Pay: 'x' })).toEqual(['all Update: Pay outage']);
    expect(rig.last[0].text).toContain('Pay is still failing.');
    expect(await rig.update('investigating', 'Not fixed.')).toMatchObject({ id: 1, resolved_at: null });
  });

  test('who resolves too early leaves the all-clear, and its times, to the checks', async () => {
    const rig = await shop();
    await rig.live({ Pay: 'xxxx' });
    await rig.update('resolved', 'Fixed.');
    expect((await rig.live({ Pay: `xxxxxx${'u'.repeat(7)}` })).at(-1)).toBe('all Resolved: Pay outage');
    expect(rig.last.at(-1).text).toContain('12:10 UTC, after 10 min');
  });

  test('who resolves without mail still lets those who heard of the beginning hear of the end', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    await rig.arrived();
    await rig.update('resolved', 'Quietly.', { notify: false });
    expect(await rig.live({ Pay: 'u' })).toEqual(['all Resolved: Cards fail']);
    expect(rig.said()).toEqual(['Pay is working again.']);
  });

  test('who takes an incident back while its service fails in another gives no all-clear', async () => {
    const rig = await shop();
    rig.feed('Pay', 'xx');
    await rig.call('POST /incidents', { ...DECLARED, separate: true });
    await rig.arrived();
    await rig.call('PATCH /incidents/2', { false_alarm: true });
    expect(await rig.arrived()).toEqual(['all False alarm: Cards fail']);
    expect(rig.said()[0]).toContain('This does not mean that all is well with Pay.');
  });

  test('can resolve an incident that has 200 updates', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    for (let count = 1; count < 200; count++) await rig.update('identified', '.', { notify: false });
    expect(await rig.update('identified')).toMatch(/^409 .*200/);
    expect(await rig.update('resolved')).toMatchObject({ status: 'resolved' });
  });

  test('who comes second to declare or to resolve is told why nothing was posted', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    expect(await rig.call('POST /incidents', DECLARED)).toMatch(/^409 Incident 1, "Cards fail", is open/);
    await rig.update('resolved');
    expect(await rig.update('resolved')).toMatch(/^409 Incident 1 is resolved already/);
    expect(rig.entries()).toHaveLength(2);
  });
});

test.each([
  ['/history.rss', /<guid[^>]*>(.*?)<\/guid>[^]*?<pubDate>(.*?)</],
  ['/feed.atom', /<entry>[^]*?<updated>(.*?)</],
])('in %s, all that subscribers are told is new', async (path, newsPattern) => {
  const rig = await shop();
  const seen = [];
  for (const act of [
    () => rig.call('POST /incidents', { ...DECLARED, started_at: rig.in('-2h') }),
    () => rig.update('identified'),
    () => rig.update('resolved'),
    () => rig.call('PATCH /incidents/1', { false_alarm: true }),
  ]) {
    rig.wait('1m');
    await act();
    const [, ...marks] = newsPattern.exec(await rig.document(path));
    expect(Date.parse(marks.at(-1))).toBe(rig.now);
    seen.push(marks[0]);
  }
  expect(new Set(seen).size).toBe(4);
});

test('a service that only a deleted update had declared is taken back from its followers', async () => {
  const rig = await shop();
  rig.add('web', 'Web');
  await rig.call('POST /incidents', DECLARED);
  const { updates } = await rig.update('identified', 'Web too.', { targets: { Pay: 'down', Web: 'down' } });
  await rig.arrived();
  await rig.call(`DELETE /incidents/1/updates/${updates[0].id}`);
  expect((await rig.arrived()).toSorted()).toEqual([
    'all Correction: Cards fail',
    'web Correction: Cards fail',
  ]);
});

test('the mail about a removed service has that service in its subject', async () => {
  const rig = await shop();
  await rig.live({ Web: 'x'.repeat(8), Pay: 'x'.repeat(8) });
  rig.configure({ targets: [fake('Web')] });
  expect(await rig.arrived()).toEqual(['all No longer reported: Pay']);
});

test('an update cannot be moved before the start, and its time may be written as the commands print it', async () => {
  const rig = await shop();
  const { updates, started_at } = await rig.call('POST /incidents', DECLARED);
  const move = (at) => rig.call(`PATCH /incidents/1/updates/${updates[0].id}`, { at });
  expect(await move(rig.in('-1h'))).toMatch(/^400 .*Correct the start first/);
  rig.wait('5m');
  const at = rig.in('-2m');
  expect(await move(`${at.slice(0, 16).replace('T', ' ')}Z`)).toMatchObject({
    started_at,
    updates: [{ created_at: expect.stringContaining(at.slice(0, 16)) }],
  });
});

describe('a service that fails in another incident', () => {
  const declareApart = (rig) => rig.call('POST /incidents', { ...DECLARED, separate: true, notify: false });

  test('puts off the first mail about its earlier outage, and does not cancel it', async () => {
    const rig = await shop({ incidents: { relapse_window: 0 } });
    rig.feed('Pay', `${'x'.repeat(7)}uu`);
    await declareApart(rig);
    expect(await rig.live({ Pay: 'uuu' })).toEqual([]);
    await rig.call('POST /incidents/2/updates', { status: 'resolved', message: '.', notify: false });
    expect(await rig.live({ Pay: 'uu' })).toEqual(['all Resolved: Pay outage']);
  });

  test('is named in a last mail that has no other news', async () => {
    const rig = await shop();
    await rig.live({ Pay: `${'x'.repeat(7)}${'u'.repeat(7)}`, Web: 'uxxuuxxuuxxuuu' });
    await declareApart(rig);
    await rig.live({ Pay: 'uuuu', Web: 'uuuu' }, '20s');
    const last = [];
    for (let minute = 0; minute < 6; minute++) {
      await rig.live({ Pay: 'u', Web: 'u' });
      last.push(...rig.said());
    }
    expect(last.at(-1)).toMatch(/does not mean that all is well with Pay\.$/);
  });
});

test('an unsteady service that passes is not called still failing when another recovers', async () => {
  const rig = await shop(
    { scheduler: { interval: '10s', recheck: '10s', down_after_failures: 1 } },
    { down_threshold: '0s' },
  );
  for (const [id, letters] of [
    ['Pay', 'uxxuxxuxx'],
    ['Web', 'xx'],
    ['Pay', 'u'],
    ['Web', 'u'],
  ])
    rig.feed(id, letters, '10s');
  expect(rig.entries().at(-1)).toBe(
    'Web is working again. Pay is unsteady: it keeps failing and recovering.',
  );
});
