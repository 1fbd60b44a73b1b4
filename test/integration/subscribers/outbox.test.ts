// Alerts, subscribers' mail and customers' channels share one outbox, and its rules for sharing and retrying.
import { describe, expect, test } from 'vitest';
import { DailyLimitReport } from '@/lib/domain/subscribers/daily-limit';
import { requestSubscription } from '@/lib/domain/subscribers/signup';
import { ADMIN } from '../../support/command';
import { shopWithSubscribers as shop } from '../../support/customers';
import { until } from '../../support/files';
import { operatorOf } from '../../support/operator';
import { addReaders } from '../../support/readers';
import { hook } from '../../support/rig';
import { smtpError, wholeOf } from '../../support/smtp';
import { startVendor } from '../../support/vendors';

const SLOW = { title: 'Slow', message: 'We are on it.', targets: { Web: 'degraded' }, separate: true };

function addMany(rig, count) {
  const emails = Array.from({ length: count }, (_, index) => `r${index}@home.test`);
  addReaders(rig.store, emails, null, rig.now);
}

describe("a customers' channel", () => {
  test('tries a greylisted recipient again, and only that one', async () => {
    const answers = { 'grey@home.test': smtpError(451, 'Greylisted') };
    const rig = await shop({}, { onRcptTo: ({ address }, _, done) => done(answers[address]) });
    const list = { name: 'list', type: 'email', to: ['fine@home.test', 'grey@home.test'] };
    rig.configure({
      notifier: { ...rig.written.notifier, channels: [list] },
      subscribers: { channels: 'list' },
    });
    await rig.call('POST /incidents', SLOW);
    await rig.deliver();
    expect(rig.log.lines).toContainEqual(expect.stringMatching(/^warn: Could not post .* to grey@home.test/));
    delete answers['grey@home.test'];
    rig.wait('5s');
    await rig.deliver();
    expect(rig.smtp.mails.map(({ recipients }) => recipients)).toEqual([
      ['fine@home.test'],
      ['grey@home.test'],
    ]);
  });

  test('keeps its place when it is renamed', async () => {
    const room = await startVendor('slack', 'room');
    const rig = await shop();
    const call = (name) =>
      rig.configure({
        notifier: { down_threshold: '3m', channels: [{ ...room.channel, name }] },
        subscribers: { channels: name },
      });
    call('room');
    rig.feed('Pay', 'xxxx');
    await rig.deliver();
    call('lounge');
    rig.feed('Pay', 'uuuuuuu');
    await rig.deliver();
    expect(room.texts).toEqual(
      ['Detected', 'Resolved'].map((label) => expect.stringContaining(`${label}: Pay`)),
    );
  });
});

describe('sharing the mail server', () => {
  test('news goes before a crowd of requests to confirm, which still get a share', async () => {
    const rig = await shop({ connections: 1 });
    addMany(rig, 18);
    for (let index = 0; index < 30; index++)
      requestSubscription(rig.store, `new${index}@home.test`, null, rig.now);
    await rig.call('POST /incidents', SLOW);
    await rig.arrived();
    const order = rig.last.map(({ subject }) => (subject.includes('Slow') ? 'n' : 'c')).join('');
    expect(order).toBe(`${'n'.repeat(9)}c${'n'.repeat(9)}${'c'.repeat(29)}`);
  });

  test('news leaves while alerts do', async () => {
    const rig = await shop();
    rig.configure({ notifier: { down_threshold: '0s', smtp: rig.smtp.settings } });
    rig.add('all');
    const { promise: held, resolve: release } = heldAnswer();
    rig.smtp.beforeAnswer = async () => rig.smtp.mails.at(-1).subject.includes('DOWN') && held;
    rig.feed('Vault', 'xx');
    const alerts = rig.deliver();
    await until(() => rig.smtp.mails.length === 1);
    await rig.call('POST /incidents', SLOW);
    expect(await rig.arrived()).toContain('all Investigating: Slow');
    release();
    await alerts;
  });
});

function heldAnswer() {
  let resolve;
  return { promise: new Promise((done) => (resolve = done)), resolve };
}

describe('a mail server', () => {
  test.each([1, 2])(
    'that hangs on one recipient delays only that one, with %d connections',
    async (connections) => {
      const rig = await shop({ connections });
      addMany(rig, 20);
      const { promise: held, resolve: release } = heldAnswer();
      rig.smtp.beforeAnswer = async () => rig.smtp.mails.at(-1).recipients[0] === 'r3@home.test' && held;
      await rig.call('POST /incidents', SLOW);
      const mailing = rig.deliver();
      await until(() => rig.smtp.mails.length >= 4);
      rig.wait('10s');
      void rig.deliver();
      await until(() => rig.store.mailings.counts(1).delivered === 19);
      release();
      await mailing;
      expect(rig.store.mailings.counts(1)).toEqual({ delivered: 20 });
    },
  );

  test('that takes five mails on a connection gets the rest on new ones, without a wait', async () => {
    const taken = new Map();
    const onMailFrom = (_, { id }, done) => {
      taken.set(id, (taken.get(id) ?? 0) + 1);
      done(taken.get(id) > 5 ? smtpError(421, 'Too many mails on this connection') : null);
    };
    const rig = await shop({}, { onMailFrom });
    addMany(rig, 30);
    await rig.call('POST /incidents', SLOW);
    expect(await rig.arrived()).toHaveLength(30);
  });

  test('that refuses one recipient without a reason is believed the second time', async () => {
    const onRcptTo = ({ address }, _, done) =>
      done(address === 'r1@home.test' ? smtpError(550, 'Who?') : null);
    const rig = await shop({}, { onRcptTo });
    addMany(rig, 5);
    await rig.call('POST /incidents', SLOW);
    await rig.arrived();
    expect(rig.store.mailings.counts(1)).toEqual({ delivered: 4, pending: 1 });
    rig.wait('5s');
    await rig.arrived();
    expect(rig.store.mailings.counts(1)).toEqual({ delivered: 4, failed: 1 });
  });

  test("that refuses all of an alert's recipients without a reason is tried again", async () => {
    const rig = await shop({}, { onRcptTo: (_, __, done) => done(smtpError(550, 'Who?')) });
    rig.configure({
      notifier: { down_threshold: '0s', smtp: { ...rig.smtp.settings, to: ['a@shop.test', 'b@shop.test'] } },
    });
    rig.feed('Vault', 'xx');
    await rig.deliver();
    expect(rig.due()).toEqual(['down Vault']);
  });

  const atText = (refusal) => ({
    onData: (stream, _, done) => void wholeOf(stream).then(() => done(refusal())),
  });
  const atRecipient = (refusal) => ({ onRcptTo: (_, __, done) => done(refusal()) });

  test.each([
    [554, 'Message rejected: Sending paused for this account', atText],
    [454, 'Throttling failure: Daily message quota exceeded', atText],
    [554, 'Computer says no', atText],
    [554, '5.7.1 Relay access denied', atRecipient],
    [550, 'Computer says no', atRecipient],
  ])(
    'that answers all with %d %s pauses the mailing, tells the operator once, and loses none',
    async (code, text, at) => {
      let refusal = smtpError(code, text);
      let attempts = 0;
      const rig = await shop(
        {},
        at(() => (attempts++, refusal)),
      );
      rig.configure({ notifier: { ...rig.written.notifier, channels: [hook('ops')] } });
      addMany(rig, 40);
      await rig.call('POST /incidents', SLOW);
      for (let seconds = 0; seconds < 60; seconds += 5) {
        await rig.arrived();
        rig.wait('5s');
      }
      expect(attempts).toBeLessThan(20);
      expect(rig.store.mailings.counts(1)).toEqual({ pending: 40 });
      expect(rig.due()).toEqual(['mailing-failing to subscribers']);
      expect(rig.log.lines).toContainEqual(expect.stringMatching(new RegExp(`^warn: .*is paused.*${text}`)));
      refusal = null;
      rig.wait('5m');
      await rig.arrived();
      expect(rig.store.mailings.counts(1)).toEqual({ delivered: 40 });
      expect(rig.store.outbox.pending()).toMatchObject([{ facts: { event: { isOver: true } } }]);
    },
  );
});

test("the end of the mail server's refusal does not withdraw the NOTICE about mails_per_day", async () => {
  let refusal = smtpError(554, 'Computer says no');
  const rig = await shop({ mails_per_day: 1000 }, { onMailFrom: (_, __, done) => done(refusal) });
  rig.configure({ notifier: { ...rig.written.notifier, channels: [hook('ops')] } });
  rig.add('a');
  await rig.call('POST /incidents', SLOW);
  for (let tries = 0; tries < 6; tries++) {
    await rig.arrived();
    rig.wait('1m');
  }
  new DailyLimitReport(rig.sender.context).note(true);
  refusal = null;
  rig.wait('5m');
  await rig.arrived();
  expect(rig.store.outbox.pending().map(({ facts }) => [facts.reason, facts.event.isOver])).toEqual([
    [expect.stringContaining('Computer says no'), true],
    [expect.stringContaining('mails_per_day'), undefined],
  ]);
});

test('an alert whose answer was lost is repeated in the same words, and its news follows', async () => {
  const rig = await shop({}, { onConnect: ({ id }, done) => ((rig.sessionId = id), done()) });
  rig.configure({ notifier: { down_threshold: '0s', smtp: rig.smtp.settings } });
  rig.smtp.beforeAnswer = async () => rig.smtp.hangUpOn(rig.sessionId);
  rig.feed('Vault', 'xx');
  await rig.deliver();
  rig.smtp.beforeAnswer = async () => undefined;
  rig.feed('Vault', 'uu');
  rig.restart();
  await rig.deliver();
  const [first, repeat, news] = rig.smtp.mails.map(({ messageId, subject, text, date }) => ({
    messageId,
    subject,
    text,
    date,
  }));
  expect(repeat).toEqual(first);
  expect(news.subject).toBe('[Status] RECOVERY: Vault');
});

test('the console reaches every mailing that has failures, and the log has no address', async () => {
  let refusal = smtpError(550, '5.1.1 <r0@home.test>: User unknown');
  const rig = await shop({}, { onRcptTo: (_, __, done) => done(refusal) });
  rig.configure({ server: { ...rig.written.server, admin: ADMIN } });
  addMany(rig, 1);
  for (let count = 0; count < 17; count++) {
    await rig.call('POST /incidents', SLOW);
    await rig.arrived();
  }
  expect(rig.log.lines.join()).not.toContain('r0@');
  const operator = await operatorOf(rig);
  const { olderMailings } = (await operator.open('/admin/deliveries')).content;
  const { mailings } = (await operator.open(`/admin/deliveries?mailings_before=${olderMailings}`)).content;
  expect(mailings.find(({ id }) => id === 1).failures).toMatchObject([
    { to: 'r0@home.test', state: 'failed' },
  ]);
  refusal = null;
  await operator.press('/admin/deliveries', 'retry-mailing', { id: '1' });
  expect(await rig.arrived()).toEqual(['r0 Investigating: Slow']);
});
