// What the page and the mails say as incidents begin, spread, relapse and are corrected.
import { describe, expect, test } from 'vitest';
import { shopWithSubscribers } from '../../support/customers';
import { problemsOf } from '../../support/files';
import { fake } from '../../support/rig';
import { startVendor } from '../../support/vendors';

const EIGHT = [...'ABCDEFGH'];
const DECLARED = { title: 'Cards fail', message: 'Call 555-0100.', targets: { Pay: 'down' } };

async function shop(changes = {}, notifier = {}) {
  const rig = await shopWithSubscribers();
  rig.configure({ ...changes, notifier: { ...rig.written.notifier, ...notifier } });
  rig.add('all');
  return Object.assign(rig, {
    titles: () => rig.api('incidents').incidents.map(({ title, status }) => `${title}: ${status}`),
    outages: (id) => rig.api('incident', `${id}`, '', 'admin').outages,
    said: () => rig.last.map(({ text }) => text.split('\n\n')[1]),
    /** Feeds one result at a time, with a tick of the worker after each. */
    async live(ids, letters, step) {
      for (const letter of letters) await (rig.feed(ids, letter, step), rig.deliver());
    },
    subjectsTo: (name) =>
      rig.smtp.mails
        .filter(({ recipients }) => recipients[0].startsWith(name))
        .map(({ subject }) => subject.slice(9)),
  });
}

/** Eight services fail for 18 minutes, and two minutes later one of them fails again. */
async function afterRelapse() {
  const rig = await shop({ targets: EIGHT.map((name) => fake(name)) });
  rig.feed(EIGHT, `u${'x'.repeat(18)}`);
  await rig.arrived();
  rig.feed(EIGHT, 'uu');
  rig.feed('C', 'xx');
  return rig;
}

describe('an automatic incident', () => {
  test('that is resolved is not joined by another service', async () => {
    const rig = await shop();
    rig.feed('Pay', 'uxxu', '8s');
    rig.wait('70s');
    rig.feed('Web', 'xx', '8s');
    expect(rig.titles()).toEqual(['Web outage: investigating', 'Pay outage: resolved']);
  });

  test('follows incidents.join_window and relapse_window', async () => {
    const rig = await shop({ incidents: { join_window: '20m', relapse_window: '1m' } });
    rig.feed('Pay', 'x'.repeat(15));
    rig.feed(['Pay', 'Web'], 'xxuu');
    rig.feed('Pay', 'xx');
    expect(rig.titles()).toEqual(['Pay outage: investigating', 'Outage affecting Pay and Web: resolved']);
  });

  test('speaks of what is failing now while it is open, and of all once it is over', async () => {
    const rig = await afterRelapse();
    const [open] = rig.home().open;
    expect([open.title, rig.now - open.affectedSince, rig.now - open.startedAt]).toEqual([
      'C outage',
      120_000,
      22 * 60_000,
    ]);
    const { services, earlier } = rig.page((pages) => pages.incident('1'));
    expect([services.map(({ name }) => name), earlier.length, rig.api('incident', '1').targets]).toEqual([
      ['C'],
      7,
      { C: 'down' },
    ]);
    rig.feed(EIGHT, 'uuuuuu');
    expect([rig.titles(), await rig.arrived()]).toEqual([
      ['Outage affecting 8 services: resolved'],
      ['all Resolved: Outage affecting 8 services'],
    ]);
    expect(rig.last[0].text).toMatch(
      /Began: Tue,? 10 Mar 2026, 12:01 UTC\nEnded: Tue,? 10 Mar 2026, 12:23 UTC, after 22 min/,
    );
  });

  test('labels good news as such', async () => {
    const rig = await shop();
    rig.feed(['Web', 'Pay'], 'xxx');
    rig.feed('Web', 'u');
    expect(rig.home().open[0]).toMatchObject({
      latest: 'partly_resolved',
      summary: 'Web is working again. Pay is still failing.',
    });
  });

  test.each([
    [
      'pause',
      (rig) => rig.call('POST /targets/Pay/pause'),
      'all Closed: Pay outage',
      'We paused our checks of Pay, so we cannot say whether it works.',
    ],
    [
      'removal',
      (rig) => rig.configure({ targets: [fake('Web')] }),
      'all No longer reported: Pay',
      'We no longer report on Pay, so we cannot say whether it works.',
    ],
  ])('that ends by a %s is closed, and nothing calls it resolved', async (_, stop, subject, sentence) => {
    const rig = await shop();
    rig.feed('Pay', 'xxxx');
    await rig.arrived();
    await stop(rig);
    rig.wait('6m');
    expect([await rig.arrived(), rig.said()]).toEqual([[subject], [sentence]]);
    const shown = [
      rig.home().recent,
      rig.api('incidents'),
      await rig.document('/feed.atom'),
      rig.last[0].text,
    ];
    expect(JSON.stringify(shown)).not.toMatch(/resolved(?!_?at)/i);
  });

  test('whose only service turns private is closed without naming it', async () => {
    const rig = await shop();
    rig.feed('Pay', 'xxxx');
    await rig.arrived();
    rig.configure({ targets: [fake('Web'), fake('Pay', { public: false })] });
    rig.feed('Pay', 'uuuuuu');
    expect([await rig.arrived(), /Pay/.test(rig.last[0].raw)]).toEqual([
      ['all No longer reported: A service that you follow'],
      false,
    ]);
  });
});

describe('mail', () => {
  test('about a flapping service is two for customers and four for the operator', async () => {
    const rig = await shop({ scheduler: { interval: '1s' } }, {});
    rig.configure({ notifier: { down_threshold: '10s', smtp: rig.smtp.settings } });
    await rig.live('Pay', `${'x'.repeat(14)}uuuuu`.repeat(4), '1s');
    rig.restart();
    await rig.live('Pay', 'u'.repeat(147), '2s');
    expect([rig.subjectsTo('ops').length, rig.subjectsTo('all').length]).toEqual([3, 1]);
    await rig.live('Pay', 'uu', '2s');
    expect(rig.subjectsTo('ops')).toEqual(['DOWN: Pay', 'RECOVERY: Pay', 'DOWN: Pay', 'RECOVERY: Pay']);
    expect(rig.subjectsTo('all')).toEqual(['Detected: Pay outage', 'Resolved: Pay outage']);
    const [, , down, recovery] = rig.smtp.mails.filter(({ recipients }) => recipients[0].startsWith('ops'));
    expect([down.text, recovery.text, recovery.inReplyTo]).toEqual([
      expect.stringContaining('down again, and unsteady'),
      expect.stringContaining('3 outages, down for 42 s in all'),
      down.messageId,
    ]);
    expect(rig.today('Pay').down_seconds).toBe(56);
  });

  test('about a spread is gathered over group_interval', async () => {
    const rig = await shop(
      { scheduler: { interval: '10s' }, targets: EIGHT.map((name) => fake(name)) },
      { down_threshold: '0s', group_interval: '1m' },
    );
    for (const count of [1, 1, 2, 2, 3, 3, 3, 3, 3]) await rig.live(EIGHT.slice(0, count), 'x', '10s');
    expect(rig.smtp.mails.map(({ text }) => text.split('\n\n')[1])).toEqual([
      'Our checks of A began failing.',
      'This now also affects B and C.',
    ]);
  });

  test("never leaves before the operator's, whose grouped RECOVERY has the times", async () => {
    const rig = await shop({ targets: EIGHT.map((name) => fake(name)), scheduler: { interval: '5s' } });
    rig.configure({
      notifier: { down_threshold: '10s', group_wait: '30s', group_interval: '1m', smtp: rig.smtp.settings },
    });
    await rig.live(EIGHT, `${'x'.repeat(12)}${'u'.repeat(14)}`, '5s');
    expect(rig.smtp.subjects().map((subject) => subject.slice(9))).toEqual([
      'DOWN: 8 services',
      'Detected: Outage affecting 8 services',
      'RECOVERY: 8 services',
    ]);
    expect(rig.smtp.mails[2].text).toContain(
      '- A\n  Duration: 1 min\n  From: 10 Mar, 12:00 UTC\n  Until: 10 Mar, 12:01 UTC',
    );
  });

  test('does not wait for the DOWN of a later outage of the same service', async () => {
    const rig = await shop({ scheduler: { interval: '5s' } });
    rig.configure({
      notifier: { down_threshold: '0s', group_wait: '30s', group_interval: '1m', smtp: rig.smtp.settings },
    });
    await rig.live('Pay', 'xxuuxxxxxx', '5s');
    expect([rig.subjectsTo('ops'), rig.subjectsTo('all')]).toEqual([['DOWN: Pay'], ['Detected: Pay outage']]);
  });

  test("waits for a channel's longer threshold, but not for a channel that is stuck", async () => {
    const chat = await startVendor('webhook', 'chat');
    chat.fault = { pauseSeconds: 7200 };
    const rig = await shop({}, { channels: [{ ...chat.channel, down_threshold: '10m' }] });
    rig.feed('Vault', 'x'.repeat(11));
    await rig.deliver();
    await rig.live('Pay', 'x'.repeat(10));
    expect(rig.subjectsTo('all')).toEqual([]);
    await rig.live('Pay', 'xxxx');
    expect([rig.subjectsTo('all'), rig.due()]).toEqual([
      ['Detected: Pay outage'],
      ['down Vault', 'down Pay'],
    ]);
  });

  test('that waited has the corrected text', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    await rig.call('PATCH /incidents/1/updates/1', { message: 'Call 555-0199.' });
    await rig.call('PATCH /incidents/1', { title: 'Card payments fail' });
    expect([await rig.arrived(), rig.said()]).toEqual([
      ['all Investigating: Card payments fail'],
      ['Call 555-0199.'],
    ]);
  });

  test('that waited past the outage says that it is over, to customers and to the operator', async () => {
    const rig = await shop();
    rig.configure({ notifier: { down_threshold: '3m', smtp: rig.smtp.settings } });
    await rig.smtp.stop();
    await rig.live('Pay', 'xxxxxxuuuuuuu');
    await rig.smtp.start();
    await rig.live('Pay', 'uuuuuu');
    expect([rig.subjectsTo('all'), rig.subjectsTo('ops')]).toEqual([
      ['Resolved: Pay outage'],
      ['DOWN: Pay', 'RECOVERY: Pay'],
    ]);
    const textOf = (subject) => rig.smtp.mails.find((mail) => mail.subject.includes(subject)).text;
    expect(textOf('Resolved')).toMatch(/Began: .*12:00 UTC\nEnded: .*12:06 UTC/);
    expect(textOf('DOWN')).toMatch(/^Pay was down, and is up again[^]*already over/);
  });

  test('about an end goes only to those who heard of the beginning', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    await rig.arrived();
    rig.add('late');
    await rig.call('POST /incidents/1/updates', { status: 'resolved', message: 'Fixed.' });
    expect(await rig.arrived()).toEqual(['all Resolved: Cards fail']);
    await rig.call('POST /incidents/1/updates', { status: 'postmortem', message: 'Why.' });
    expect(await rig.arrived()).toEqual(['all Postmortem: Cards fail', 'late Postmortem: Cards fail']);
  });

  test('goes to subscribers.channels too, without anything private, and those get no alert', async () => {
    const [room, ops] = [await startVendor('slack', 'room'), await startVendor('webhook', 'ops')];
    const rig = await shop(
      { subscribers: { channels: ['room'] } },
      { channels: [room.channel, ops.channel] },
    );
    ops.now = () => rig.now;
    await rig.live(['Pay', 'Vault'], 'xxxxx');
    await rig.live(['Pay', 'Vault'], 'u');
    await rig.call('POST /incidents/1/updates', { status: 'resolved', message: 'Fixed **now**.' });
    await rig.deliver();
    expect(room.texts).toEqual([
      expect.stringContaining('Detected: Pay outage'),
      expect.stringMatching(/Resolved: Pay outage[^]*Fixed/),
    ]);
    expect([
      /Vault|refused|pay\.test/.test(JSON.stringify(room.requests)),
      ops.texts.filter((text) => text.includes('Fixed')),
      rig.smtp.mails,
    ]).toEqual([false, [], []]);
  });

  test('to a channel is tried again, in order', async () => {
    const hook = await startVendor('webhook', 'hook');
    const rig = await shop({ subscribers: { channels: 'hook' } }, { channels: [hook.channel] });
    Object.assign(hook, { fault: 'trouble', now: () => rig.now });
    await rig.call('POST /incidents', DECLARED);
    await rig.deliver();
    hook.fault = undefined;
    await rig.call('POST /incidents/1/updates', { status: 'monitoring', message: 'Better.' });
    rig.restart();
    await rig.live('Web', 'u');
    expect(hook.requests.slice(1).map(({ body }) => body)).toMatchObject([
      {
        type: 'incident.updated',
        data: { id: 1, label: 'Investigating', message: 'Call 555-0100.', targets: ['Pay'], is_open: true },
      },
      { data: { label: 'Monitoring' } },
    ]);
  });

  test.each([
    [{ subscribers: { channels: ['nobody'] } }, /there is no channel "nobody"/],
    [{ subscribers: { channels: ['pager'] } }, /is a pager/],
    [{ subscribers: { channels: ['room'] }, targets: [fake('A', { notify: ['room'] })] }, /get no alerts/],
    [{ incidents: { templates: [{ name: 'a', targets: ['Nope'] }] } }, /no target has the id "Nope"/],
    [{ incidents: { templates: [{ name: 'a' }, { name: 'a' }] } }, /another template/],
  ])('%j is refused', (config, problem) => {
    const channels = [
      { name: 'room', type: 'webhook', url: 'http://room.test/' },
      { name: 'pager', type: 'pagerduty', routing_key: 'k' },
    ];
    expect(
      problemsOf({ server: { public_url: 'https://status.test' }, notifier: { channels }, ...config }).join(),
    ).toMatch(problem);
  });
});

describe('an operator', () => {
  test('who declares an incident takes the automatic one over, in the same mail thread', async () => {
    const rig = await shop();
    rig.feed('Pay', 'uxxxx');
    await rig.arrived();
    const [first] = rig.last;
    const { id, started_at, updates } = await rig.call('POST /incidents', DECLARED);
    expect([id, started_at, updates.length, rig.titles()]).toEqual([
      1,
      '2026-03-10T12:01:00.000Z',
      2,
      ['Cards fail: investigating'],
    ]);
    rig.feed('Pay', 'u'.repeat(10));
    expect(await rig.arrived()).toEqual(['all Investigating: Cards fail']);
    await rig.call('POST /incidents/1/updates', { status: 'resolved', message: 'Fixed.' });
    expect([await rig.arrived(), rig.last[0].inReplyTo]).toEqual([
      ['all Resolved: Cards fail'],
      first.messageId,
    ]);
  });

  test('can fill an incident from a template', async () => {
    const rig = await shop({ incidents: { templates: [{ name: 'cards', ...DECLARED, targets: ['Pay'] }] } });
    expect(await rig.call('POST /incidents', { template: 'cards', title: 'Visa fails' })).toMatchObject({
      title: 'Visa fails',
      targets: { Pay: 'down' },
      updates: [{ message: DECLARED.message }],
    });
    expect(await rig.call('POST /incidents', { template: 'card' })).toMatch(/^400 .*Did you mean "cards"/);
  });

  test('who marks a relapse as a false alarm takes back only that outage', async () => {
    const rig = await afterRelapse();
    const { id } = rig.outages(1).at(-1);
    expect(await rig.call(`PATCH /outages/${id}`, { false_alarm: true })).toMatchObject({
      target: 'C',
      false_alarm: true,
    });
    expect([rig.status('C'), rig.minutes('C').down, rig.minutes('A').down, rig.titles()]).toEqual([
      'up',
      18,
      18,
      ['Outage affecting 8 services: resolved'],
    ]);
    rig.feed('C', 'xxxx');
    expect(await rig.arrived()).toEqual(['all Resolved: Outage affecting 8 services']);
    await rig.call(`PATCH /outages/${id}`, { false_alarm: false });
    rig.feed('C', 'x');
    expect([rig.minutes('C').down, rig.titles(), await rig.arrived()]).toEqual([
      25,
      ['C outage: investigating'],
      ['all Detected: C outage'],
    ]);
  });

  test('who takes back the only outage of a service corrects that for those who heard of it', async () => {
    const rig = await shop();
    rig.add('web', 'Web');
    rig.feed(['Web', 'Pay'], 'xxxx');
    await rig.arrived();
    await rig.call('PATCH /outages/2', { false_alarm: true });
    expect([await rig.arrived(), rig.said()]).toEqual([
      ['all Correction: Web outage'],
      [expect.stringContaining('reported Pay as affected by mistake')],
    ]);
    await rig.call('PATCH /outages/1', { false_alarm: true });
    expect([await rig.arrived(), rig.titles()]).toEqual([
      ['all False alarm: Outage affecting Web and Pay', 'web False alarm: Web outage'],
      [],
    ]);
  });

  test('who undoes that tells those who got the correction, and nobody else', async () => {
    const rig = await shop();
    rig.feed(['Web', 'Pay'], 'xxxx');
    await rig.arrived();
    for (const false_alarm of [true, false]) await rig.call('PATCH /outages/2', { false_alarm });
    expect(await rig.arrived()).toEqual([]);
    await rig.call('PATCH /outages/2', { false_alarm: true });
    await rig.arrived();
    await rig.call('PATCH /outages/2', { false_alarm: false });
    rig.feed(['Web', 'Pay'], 'xxxx');
    expect([await rig.arrived(), rig.said()]).toEqual([
      ['all Correction: Outage affecting Web and Pay'],
      [expect.stringMatching(/also affects Pay.*The problem was real/)],
    ]);
  });

  test('who splits a failing service off a declared incident lets it recover by itself', async () => {
    const rig = await shop();
    rig.feed(['Web', 'Pay'], 'xxxx');
    await rig.call('POST /incidents', { ...DECLARED, targets: { Web: 'down', Pay: 'down' } });
    await rig.call('POST /incidents/1/split', { outages: [2] });
    rig.feed(['Pay'], 'uu');
    expect([rig.api('incident', '1').targets, rig.api('target', 'Pay').status]).toEqual([
      { Web: 'down' },
      'up',
    ]);
  });

  test("who undoes an incident's false alarm leaves the outages that were marked by themselves", async () => {
    const rig = await afterRelapse();
    await rig.call('PATCH /outages/9', { false_alarm: true });
    for (const false_alarm of [true, false]) await rig.call('PATCH /incidents/1', { false_alarm });
    expect(rig.outages(1).filter((outage) => outage.false_alarm)).toMatchObject([{ id: 9 }]);
  });

  test('can merge two incidents, and everyone then hears of one end', async () => {
    const rig = await shop({ incidents: { join_window: 0 } });
    rig.add('web', 'Web');
    rig.feed(['Web', 'Pay'], 'xxxx');
    expect(await rig.arrived()).toHaveLength(3);
    expect(await rig.call('POST /incidents/1/merge', { into: 2 })).toMatchObject({
      id: 2,
      targets: { Web: 'down', Pay: 'down' },
    });
    expect([rig.site.movedIncident('1', 'public'), await rig.call('DELETE /incidents/1')]).toEqual([
      '2',
      '404 Incident 1 was merged into incident 2.',
    ]);
    rig.feed(['Web', 'Pay'], 'uuuuuu');
    expect(await rig.arrived()).toEqual([
      'all Resolved: Outage affecting Web and Pay',
      'web Resolved: Web outage',
    ]);
  });

  test('can split one, and each then hears of the end of what they follow', async () => {
    const rig = await shop();
    rig.add('pay', 'Pay');
    rig.feed(['Web', 'Pay'], 'xxxx');
    await rig.arrived();
    expect(await rig.call('POST /incidents/1/split', { outages: [2] })).toMatchObject({
      id: 2,
      title: 'Pay outage',
    });
    for (let minute = 0; minute < 6; minute++) {
      rig.feed('Web', 'u', '0s');
      rig.feed('Pay', 'x');
    }
    expect(await rig.arrived()).toEqual(['all Resolved: Web outage']);
    rig.feed('Pay', 'uuuuuu');
    expect(await rig.arrived()).toEqual(['all Resolved: Pay outage', 'pay Resolved: Pay outage']);
  });

  test.each([
    ['1/merge', { into: 1 }, /^400 .*another incident/],
    ['1/merge', { into: 9 }, /^400 .*not the id of an incident/],
    ['1/split', { outages: [1, 2] }, /^400 .*leave at least one/],
    ['1/split', { outages: [7] }, /^400 .*not an outage of this incident/],
  ])('is refused POST /incidents/%s with %j', async (path, body, refusal) => {
    const rig = await shop();
    rig.feed(['Web', 'Pay'], 'xx');
    await rig.call('POST /incidents', { ...DECLARED, targets: { Vault: 'down' } });
    expect([await rig.call(`POST /incidents/${path}`, body), rig.outages(1).length]).toEqual([
      expect.stringMatching(refusal),
      2,
    ]);
  });

  test('can correct the times: declared impact moves, and what the checks saw does not', async () => {
    const rig = await shop();
    rig.feed('Web', `${'u'.repeat(30)}xxxxx${'u'.repeat(25)}`);
    rig.now -= 60 * 60_000;
    rig.feed('Pay', 'u'.repeat(60));
    await rig.call('POST /incidents', {
      ...DECLARED,
      started_at: rig.in('-20m'),
      resolved_at: rig.in('-10m'),
    });
    const times = { started_at: rig.in('-40m'), resolved_at: rig.in('-15m') };
    for (const id of [1, 2]) expect(await rig.call(`PATCH /incidents/${id}`, times)).toMatchObject(times);
    expect([rig.minutes('Pay'), rig.minutes('Web')]).toEqual([
      { up: 35, down: 25 },
      { up: 55, down: 5 },
    ]);
    expect(await rig.call('PATCH /incidents/2', { started_at: rig.in('-1m') })).toBe(
      '400 "started_at" must not be after the end.',
    );
    await rig.call('POST /incidents', DECLARED);
    expect(await rig.call('PATCH /incidents/3', { resolved_at: rig.in('0s') })).toMatch(
      /^400 .*Resolve it first/,
    );
  });

  test('who deletes an announced incident gives a closing word to those who wait for one', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', DECLARED);
    await rig.arrived();
    rig.add('late');
    await rig.call('POST /incidents/1/updates', { status: 'identified', message: '.' });
    await rig.call('DELETE /incidents/1');
    expect(await rig.arrived()).toEqual(['all Withdrawn: Cards fail']);
  });
});
