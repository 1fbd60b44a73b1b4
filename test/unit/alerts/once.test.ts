// What a message says, and what a channel is sent, comes once.
import { expect, test } from 'vitest';
import { tally } from '@/lib/base/core/locations';
import { OwnNotices } from '@/lib/threads/worker/own-notices';
import { until } from '../../support/files';
import { fake, Rig } from '../../support/rig';
import { startSmtp } from '../../support/smtp';
import { startVendor } from '../../support/vendors';

test('a target with several outages in one message has one line, and is not listed as affected too', async () => {
  const smtp = await startSmtp();
  const rig = new Rig({
    scheduler: { interval: '1m' },
    notifier: { down_threshold: '0s', group_interval: '1m', smtp: smtp.settings },
    incidents: { relapse_window: 0 },
    targets: [fake('Router'), fake('Shop', { depends_on: 'Router' })],
  });
  rig.feed('Router', 'u');
  for (const letters of ['xxu', 'xxu'])
    for (const letter of letters) {
      rig.feed('Router', 'u', '1s');
      rig.feed('Shop', letter);
    }
  rig.feed(['Router', 'Shop'], 'xxxu');
  await rig.sender.deliver();
  const [{ subject, text }] = smtp.mails;
  expect([subject, text.match(/^- .*/gm).sort()]).toEqual([
    '[Status] DOWN: 2 services',
    ['- Router', '- Shop (2 outages)'],
  ]);
  expect(text.match(/Note: .*/g)).toEqual([
    'Note: This is already over. It has been up again since 10 Mar, 12:10 UTC.',
    'Note: This is already over. It has been up again since 10 Mar, 12:06 UTC.',
  ]);
});

test('each location is named once in a reason, however long what the others say', () => {
  const saw = (location, status, reason = null) => ({
    location,
    result: { status, reason, latencyMs: 1, detail: null },
  });
  const ballots = [
    saw('paris', 'down', 'A'.repeat(500)),
    saw('tokyo', 'down', 'B'.repeat(500)),
    saw('lima', 'up'),
  ];
  const { reason } = tally(ballots, 0);
  expect([reason.match(/paris|tokyo|lima/g), reason.length <= 500]).toEqual([
    ['paris', 'tokyo', 'lima'],
    true,
  ]);
});

test.each([
  'after its DOWN',
  'before its DOWN went out',
  'while its DOWN is under way',
  'while we are stopped',
])('a channel that is renamed %s announces the outage once, and closes it', async (when) => {
  const smtp = await startSmtp();
  const notifier = (name) => ({
    down_threshold: '0s',
    smtp: { ...smtp.settings, to: [] },
    channels: [{ name, type: 'email', to: 'ops@shop.test' }],
  });
  const rig = new Rig({ scheduler: { interval: '1m' }, notifier: notifier('old'), targets: [fake('Shop')] });
  rig.feed('Shop', 'uxx');
  let answer = () => undefined;
  if (when.includes('under way')) {
    smtp.beforeAnswer = () => new Promise((resolve) => (answer = resolve));
    void rig.sender.deliver();
    await until(() => smtp.mails.length > 0);
    smtp.beforeAnswer = async () => undefined;
  } else if (!when.startsWith('before')) await rig.sender.deliver();

  if (when.endsWith('stopped'))
    Object.assign(rig, { written: { ...rig.written, notifier: notifier('new') } }).restart();
  else rig.configure({ notifier: notifier('new') });
  rig.feed('Shop', 'xxu');
  await Promise.all([rig.sender.deliver(), answer()]);
  expect(smtp.subjects()).toEqual(['[Status] DOWN: Shop', '[Status] RECOVERY: Shop']);
});

test('"cannot be checked" is followed by a NOTICE that it can, which resolves it on a pager', async () => {
  const [chat, pager] = [await startVendor('slack'), await startVendor('pagerduty')];
  const rig = new Rig({
    scheduler: { interval: '1m' },
    notifier: { down_threshold: '2m', channels: [chat.channel, pager.channel] },
    targets: [fake('Shop')],
  });
  rig.feed('Shop', 'u????uu');
  await rig.sender.deliver();
  expect(chat.texts.map((text) => text.split('\n')[0])).toEqual([
    '🟡 [Status] NOTICE: Shop cannot be checked',
    '🟡 [Status] NOTICE: Shop can be checked again',
  ]);
  expect(pager.texts[1]).toBe('RESOLVED Shop');
});

test('a NOTICE is dropped if its problem ends while it waits, and then holds up no other alert', async () => {
  const smtp = await startSmtp();
  const rig = new Rig({
    scheduler: { interval: '1m' },
    notifier: { down_threshold: '0s', group_interval: '1m', smtp: smtp.settings },
    targets: [fake('Shop')],
  });
  const notices = new OwnNotices();
  const notify = async (...all) => {
    for (const notice of all) notices.add(notice);
    notices.enqueue(rig);
    await rig.sender.deliver();
  };
  const mirror = (name) => ({ kind: 'mirror-failing', name, since: rig.now, reason: 'No.' });
  rig.feed('Shop', 'xx', '1s');
  await rig.sender.deliver();
  await notify({ kind: 'replica-behind', name: 'The replica', since: rig.now, reason: 'No.' });
  rig.feed('Shop', 'uu', '1s');
  await notify(mirror('mended'), mirror('broken'));
  await notify({ kind: 'replica-behind', isOver: true }, { ...mirror('mended'), isOver: true });
  rig.wait('1m');
  await rig.sender.deliver();
  expect(smtp.subjects()).toEqual(['[Status] DOWN: Shop', '[Status] RECOVERY: Shop']);
  rig.wait('1m');
  await rig.sender.deliver();
  expect(smtp.subjects().slice(2)).toEqual(['[Status] NOTICE: The mirror broken cannot be updated']);
  expect(rig.due()).toEqual([]);
});

test('the DOWN of an outage that goes on overtakes a waiting RECOVERY, for ten minutes at most', async () => {
  const smtp = await startSmtp();
  const names = Array.from({ length: 13 }, (_, index) => `T${index}`);
  const rig = new Rig({
    scheduler: { interval: '1h' },
    notifier: { down_threshold: '0s', group_interval: '1m', smtp: smtp.settings },
    targets: names.map((name) => fake(name)),
  });
  rig.feed('T0', 'xx', '1s');
  await rig.sender.deliver();
  rig.feed('T0', 'uu', '1s');
  for (const name of names.slice(1)) {
    rig.feed(name, 'xx', '31s');
    await rig.sender.deliver();
  }
  expect(smtp.subjects().slice(0, 11)).toEqual([
    ...names.slice(0, 10).map((name) => `[Status] DOWN: ${name}`),
    '[Status] RECOVERY: T0',
  ]);
});
