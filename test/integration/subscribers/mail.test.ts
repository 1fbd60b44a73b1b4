import { describe, expect, test, vi } from 'vitest';
import { readAddress } from '@/lib/domain/subscribers/address';
import { requestSubscription } from '@/lib/domain/subscribers/signup';
import { ClockWatch } from '@/lib/threads/worker/clock-watch';
import { shopWithSubscribers as shop } from '../../support/customers';
import { problemsOf, until } from '../../support/files';
import { addReaders, confirmLast, lastSignUp } from '../../support/readers';
import { fake } from '../../support/rig';
import { smtpError } from '../../support/smtp';
import { everyRow } from '../../support/sources';

const SLOW = { title: 'Slow', message: 'We are **on** it.', targets: { Web: 'degraded' } };

describe('who is mailed', () => {
  test('an update goes once to each who chose one of its services, and to nobody if asked not to or private', async () => {
    const rig = await shop();
    rig.add('all');
    rig.add('both', 'Web', 'Pay');
    rig.add('pay', 'Pay');
    requestSubscription(rig.store, 'unconfirmed@home.test', null, rig.now);
    await rig.arrived();
    await rig.call('POST /incidents', SLOW);
    expect(await rig.arrived()).toEqual(['all Investigating: Slow', 'both Investigating: Slow']);
    await rig.call('POST /incidents/1/updates', {
      status: 'identified',
      message: '.',
      targets: { Web: 'down', Pay: 'down' },
    });
    expect(await rig.arrived()).toEqual([
      'all Identified: Slow',
      'both Identified: Slow',
      'pay Identified: Slow',
    ]);

    await rig.call('POST /incidents/1/updates', { status: 'monitoring', message: '.', notify: false });
    await rig.call('PATCH /incidents/1/updates/1', { message: 'Fixed a typo.' });
    await rig.call('POST /incidents', { ...SLOW, targets: { Vault: 'down' } });
    await rig.call('POST /incidents', { ...SLOW, started_at: rig.in('-2h'), resolved_at: rig.in('-1h') });
    expect(await rig.arrived()).toEqual([]);
  });

  test('an automatic incident is mailed once past the threshold, once to each, and its end to the same', async () => {
    const rig = await shop();
    rig.add('all');
    rig.add('pay', 'Pay');
    rig.feed('Web', `uxxxu${'u'.repeat(10)}`);
    expect(await rig.arrived()).toEqual([]);
    rig.feed('Web', 'xxxx');
    expect(await rig.arrived()).toEqual(['all Detected: Web outage']);
    rig.restart();
    rig.feed(['Web', 'Pay'], 'xxxx');
    expect(await rig.arrived()).toEqual([
      'all Update: Outage affecting Web and Pay',
      'pay Detected: Pay outage',
    ]);
    rig.add('late');
    rig.feed(['Web', 'Pay'], 'uuuuu');
    expect(await rig.arrived()).toEqual([]);
    rig.restart();
    rig.wait('1s');
    expect(await rig.arrived()).toEqual([
      'all Resolved: Outage affecting Web and Pay',
      'pay Resolved: Pay outage',
    ]);
  });

  test('someone whom the first mail told of a service gets no second one when that passes its threshold', async () => {
    const rig = await shop();
    rig.add('all');
    rig.feed('Web', 'xx');
    rig.feed(['Web', 'Pay'], 'xx');
    expect(await rig.arrived()).toEqual(['all Detected: Outage affecting Web and Pay']);
    expect(rig.last[0].text).toContain('Our checks of Web and Pay began failing.');
    rig.feed(['Web', 'Pay'], 'xxx');
    expect(await rig.arrived()).toEqual([]);
  });

  test('who is first mailed late in an incident does not read of a service that has recovered', async () => {
    const rig = await shop();
    rig.add('web', 'Web');
    rig.feed('Pay', 'xxx');
    for (const step of ['xx', 'xx', 'ux', 'ux', 'ux']) {
      rig.feed('Pay', step[0], '30s');
      rig.feed('Web', step[1], '30s');
    }
    await rig.deliverMail();
    expect(rig.api('incidents').incidents).toHaveLength(1);
    expect(rig.smtp.mails.map(({ text }) => text.split('\n\n')[1])).toEqual([
      'Our checks of Web began failing.',
    ]);
  });

  test('with automatic off, or once an operator has taken over, the checks mail nobody', async () => {
    const [off, taken] = [await shop({ automatic: false }), await shop()];
    for (const rig of [off, taken]) rig.add('all');
    taken.feed('Web', 'uxx');
    await taken.call('POST /incidents/1/updates', { status: 'identified', message: '.' });
    for (const rig of [off, taken]) rig.feed('Web', 'xxxxxxu');
    expect([await off.arrived(), await taken.arrived()]).toEqual([[], ['all Identified: Web outage']]);
  });

  test('a false alarm is told to those who heard of it, and stops what was waiting', async () => {
    const rig = await shop();
    rig.add('early');
    await rig.call('POST /incidents', SLOW);
    await rig.arrived();
    rig.add('late');
    await rig.call('POST /incidents/1/updates', { status: 'identified', message: '.' });
    await rig.call('PATCH /incidents/1', { false_alarm: true });
    expect(await rig.arrived()).toEqual(['early False alarm: Slow']);
  });

  test('a window is announced when it is made, moved or cancelled, and a recurring one a day before each time', async () => {
    const rig = await shop();
    rig.add('all');
    const once = { title: 'Move', starts_at: '2026-04-01 02:00', duration: '1h' };
    const weekly = { title: 'Patching', schedule: '0 2 * * FRI', duration: '1h' };
    const after = (maintenance, wait = '0s') => (
      rig.wait(wait),
      rig.configure({ maintenance }),
      rig.restart(),
      rig.arrived()
    );
    expect(await after([once, weekly])).toEqual(['all Planned maintenance: Move']);
    expect(await after([{ ...once, message: 'More words.' }, weekly], '1d')).toEqual([]);
    expect(await after([{ ...once, starts_at: '2026-04-02 02:00' }, weekly], '1d')).toEqual([
      'all Planned maintenance: Patching',
      'all Rescheduled maintenance: Move',
    ]);
    expect(await after([])).toEqual([
      'all Cancelled maintenance: Move',
      'all Cancelled maintenance: Patching',
    ]);
  });

  test('a false alarm that is undone is corrected, and its end is told', async () => {
    const rig = await shop();
    rig.add('all');
    rig.feed('Web', 'xxxx');
    const arrived = [await rig.arrived()];
    for (const false_alarm of [true, false])
      arrived.push(await rig.call('PATCH /incidents/1', { false_alarm }).then(rig.arrived));
    for (const results of ['uuuuuu', 'xxxx']) arrived.push(await (rig.feed('Web', results), rig.arrived()));
    expect(arrived).toEqual(
      ['Detected', 'False alarm', 'Correction', 'Resolved', 'Detected'].map((label) => [
        `all ${label}: Web outage`,
      ]),
    );
  });

  test('a window that gains a target is announced to those whom it newly concerns', async () => {
    const rig = await shop();
    for (const [name, ...ids] of [['all'], ['web', 'Web'], ['pay', 'Pay']]) rig.add(name, ...ids);
    const after = (targets) => (
      rig.configure({
        maintenance: [{ title: 'Move', targets, starts_at: '2026-04-01 02:00', duration: '1h' }],
      }),
      rig.arrived()
    );
    expect([(await after(['Web'])).length, await after(['Web', 'Pay'])]).toEqual([
      2,
      ['pay Planned maintenance: Move'],
    ]);
  });

  test('a target that turns private while its mail waits is left out of it', async () => {
    const rig = await shop();
    rig.add('all');
    await rig.call('POST /incidents', { ...SLOW, targets: { Web: 'down', Pay: 'down' } });
    await rig.call('POST /incidents', { ...SLOW, targets: { Pay: 'down' }, separate: true });
    rig.configure({ targets: [fake('Web'), fake('Pay', { public: false })] });
    await rig.deliverMail();
    expect(rig.smtp.mails.map(({ text }) => /Affected: .*/.exec(text)[0])).toEqual(['Affected: Web']);
  });
});

test('a mail has the message, the links and the one-click headers, and its text stays text', async () => {
  const rig = await shop();
  rig.add('all');
  await rig.call('POST /incidents', {
    ...SLOW,
    title: '<b>x</b>\r\nBcc: other@home.test',
    message: '**Hi** <img src=x>',
  });
  await rig.deliverMail();
  const [{ raw, html, text, subject, recipients }] = rig.smtp.mails;
  const [, link] = /^List-Unsubscribe: <(https:\/\/status\.test\/up\/unsubscribe\/[\w-]{32})>\r$/m.exec(raw);
  expect(raw).toMatch(/^List-Unsubscribe-Post: List-Unsubscribe=One-Click\r$/m);
  expect([subject, recipients]).toEqual([
    '[Status] Investigating: <b>x</b> Bcc: other@home.test',
    ['all@home.test'],
  ]);
  for (const part of [link, 'https://status.test/up/incidents/1']) expect(text).toContain(part);
  expect([html.includes('<strong>Hi</strong> &lt;img'), /<b>|<img/.test(html)]).toEqual([true, false]);
});

describe('delivery', () => {
  test("keeps each person's order past a deferral, and one refusal holds up nobody", async () => {
    const answers = {
      'slow@home.test': smtpError(450, 'Later'),
      'gone@home.test': smtpError(550, 'No such user'),
    };
    const rig = await shop({}, { onRcptTo: ({ address }, _, done) => done(answers[address]) });
    for (const name of ['slow', 'gone', 'fine']) rig.add(name);
    await rig.call('POST /incidents', SLOW);
    expect(await rig.arrived()).toEqual(['fine Investigating: Slow']);
    delete answers['slow@home.test'];
    await rig.call('POST /incidents/1/updates', { status: 'resolved', message: '.' });
    expect(await rig.arrived()).toEqual(['fine Resolved: Slow']);
    rig.wait('5s');
    await rig.deliverMail();
    expect(rig.smtp.subjects()).toEqual([
      '[Status] Investigating (since resolved): Slow',
      '[Status] Resolved: Slow',
    ]);
    expect(rig.store.mailings.failures(1, 9)).toMatchObject([
      { state: 'failed', reply: expect.stringMatching(/refuses this recipient.*550 No such user$/) },
    ]);
  });

  test('loses no mail while the server refuses our sender, and does not try each reader meanwhile', async () => {
    let refusal = smtpError(553, '5.7.1 <status@shop.test>: Sender address rejected: not logged in');
    const rig = await shop({ connections: 1 }, { onRcptTo: (_, __, done) => done(refusal) });
    for (const name of 'abcde') rig.add(name);
    await rig.call('POST /incidents', SLOW);
    await rig.arrived();
    expect([rig.store.mailings.failures(1, 9).length, rig.sender.mail.error.message]).toEqual([
      1,
      expect.stringContaining('refuses mail from us'),
    ]);
    refusal = undefined;
    rig.wait('5s');
    expect([(await rig.arrived()).length, rig.sender.mail.error]).toEqual([5, undefined]);
  });

  test('waits as a whole while the server is away, and gives up after three days', async () => {
    const rig = await shop({ connections: 1 });
    for (const name of 'abcde') rig.add(name);
    await rig.smtp.stop();
    await rig.call('POST /incidents', SLOW);
    await rig.arrived();
    expect(rig.store.mailings.failures(1, 9)).toHaveLength(1);
    await rig.smtp.start();
    rig.wait('5s');
    expect(await rig.arrived()).toHaveLength(5);
    await rig.call('POST /incidents', { ...SLOW, separate: true });
    rig.wait('73h');
    expect([await rig.arrived(), rig.store.mailings.counts(2)]).toEqual([[], { failed: 5 }]);
  });

  test('gives nothing up because the clock has jumped ahead', async () => {
    const rig = await shop();
    rig.add('ann');
    const watch = new ClockWatch(rig.store, rig.log, vi.fn(), () => 0);
    watch.tick(rig.now);
    await rig.call('POST /incidents', SLOW);
    rig.wait('3650d');
    watch.tick(rig.now);
    expect(await rig.arrived()).toEqual(['ann Investigating: Slow']);
  });

  test('reuses a few connections, and keeps to its rate', async () => {
    let connections = 0;
    const rig = await shop(
      { connections: 3, mails_per_minute: 1200 },
      { onConnect: (_, done) => (connections++, done()) },
    );
    addReaders(
      rig.store,
      Array.from({ length: 30 }, (_, index) => `r${index}@home.test`),
      null,
      rig.now,
    );
    await rig.call('POST /incidents', SLOW);
    expect(await rig.arrived()).toHaveLength(30);
    expect(rig.waits).toEqual(Array.from({ length: 29 }, (_, index) => (index + 1) * 50));
    expect(connections).toBeLessThanOrEqual(3);
  });

  test("lets an operator's alert through while every connection of a mailing is stuck", async () => {
    const rig = await shop();
    rig.configure({
      notifier: { down_threshold: '0s', smtp: rig.smtp.settings },
      subscribers: { enabled: true, automatic: false },
    });
    for (const name of 'abcde') rig.add(name);
    let release;
    const stuck = new Promise((resolve) => (release = resolve));
    rig.smtp.beforeAnswer = async () => rig.smtp.mails.at(-1).subject.includes('Slow') && stuck;
    await rig.call('POST /incidents', SLOW);
    const mailing = rig.deliverMail();
    await until(() => rig.smtp.mails.length === 2);
    rig.feed('Pay', 'xx');
    const everything = rig.sender.deliver();
    await until(() => rig.due().length === 0);
    expect(rig.smtp.subjects()).toContain('[Status] DOWN: Pay');
    release();
    await Promise.all([mailing, everything]);
    expect(rig.smtp.mails).toHaveLength(6);
  });

  test('stands back while an alert is being turned away by the mail server', async () => {
    const rig = await shop(
      {},
      {
        onRcptTo: ({ address }, _, done) =>
          done(address.startsWith('ops') ? smtpError(421, 'Too busy') : null),
      },
    );
    rig.configure({ notifier: { down_threshold: '0s', smtp: rig.smtp.settings } });
    rig.add('all');
    rig.feed('Pay', 'xx');
    await rig.sender.deliver();
    expect(await rig.arrived()).toEqual([]);
    rig.wait('11s');
    expect(await rig.arrived()).toEqual(['all Detected: Pay outage']);
  });
});

describe('signing up', () => {
  test('an address gets one request in ten minutes, and an inbox three a day, however its address is spelt', async () => {
    const rig = await shop();
    const counts = [];
    for (let round = 0; round < 5; round++) {
      for (const email of ['victim@home.test', `vic.tim+${round}@home.test`, 'victim@home.test'])
        requestSubscription(rig.store, email, null, rig.now);
      counts.push((await rig.arrived()).length);
      rig.wait('11m');
    }
    expect(counts).toEqual([2, 1, 0, 0, 0]);
  });

  test('an address that is not confirmed in two days is deleted, and its link dies', async () => {
    const rig = await shop();
    requestSubscription(rig.store, 'slow@home.test', null, rig.now);
    const { token } = lastSignUp(rig.store);
    await rig.arrived();
    rig.wait('48h1s');
    expect(rig.store.signUps.withToken(token, rig.now)).toBeUndefined();
    await rig.arrived();
    expect(everyRow(rig.path)).not.toContain('slow@');
  });

  test("a stranger's request changes nothing for a subscriber until it is confirmed", async () => {
    const rig = await shop();
    rig.add('all');
    rig.wait('3d');
    requestSubscription(rig.store, 'all@home.test', [rig.watched[1].key], rig.now);
    await rig.call('POST /incidents', SLOW);
    expect(await rig.arrived()).toEqual(['all Confirm your subscription', 'all Investigating: Slow']);
    expect(rig.store.subscribers.list('', 1)[0].targetKeys).toBeNull();
    confirmLast(rig.store, rig.now);
    expect(await rig.call('POST /incidents', { ...SLOW, separate: true })).toMatchObject({ id: 2 });
    expect(await rig.arrived()).toEqual([]);
  });

  test.each([
    [' Ann@Home.TEST ', 'ann@home.test'],
    ["o'neil+x@bücher.test", "o'neil+x@xn--bcher-kva.test"],
    ['a@home.test, b@home.test', null],
    ['a@home.test\r\nBcc: b', null],
    ['a@ho\nme.test', null],
    ['Ann <a@home.test>', null],
    ['a%other.test@home.test', null],
    ['a@', null],
    [`${'a'.repeat(65)}@home.test`, null],
  ])('the address %j is read as %j', (typed, address) => {
    expect(readAddress(typed)).toBe(address);
  });

  test('it needs a mail server and a public address', () => {
    expect(problemsOf({ subscribers: { enabled: true } }).join()).toMatch(
      /needs notifier.smtp.host.*needs server.public_url/,
    );
  });
});
