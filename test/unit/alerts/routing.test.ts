import Database from 'better-sqlite3';
import { expect, onTestFinished, test, vi } from 'vitest';
import { alerts } from '@/lib/data/store/schema';
import { fake, hook, Rig } from '../../support/rig';
import { smtpError, startSmtp } from '../../support/smtp';
import { startVendor } from '../../support/vendors';

const rigOf = (notifier, targets) =>
  new Rig({ scheduler: { interval: '1m' }, notifier: { down_threshold: '0s', ...notifier }, targets });
const subjects = ({ texts }) => texts.map((text) => text.split('\n')[0].replace('[Status] ', ''));

async function live(notifier, targets, others = []) {
  const vendors = await Promise.all(['chat', ...others].map((name) => startVendor('webhook', name)));
  const rig = rigOf({ ...notifier, channels: vendors.map(({ channel }) => channel) }, targets);
  for (const vendor of vendors) vendor.now = () => rig.now;
  // Twice, since a notice about one channel may be written after another has looked.
  const after = (length) => (rig.wait(length), rig.sender.deliver().then(() => rig.sender.deliver()));
  return { rig, after, chat: vendors[0], other: vendors[1] };
}

test.each([
  [undefined, undefined, 5],
  ['2m', undefined, 2],
  [undefined, '8m', 8],
  ['2m', '8m', 8],
  ['9m', '3m', 9],
])(
  "with a channel's threshold of %s and a target's of %s, and 5m by default, DOWN is due after %d minutes",
  (channel, target, minutes) => {
    const rig = rigOf({ down_threshold: '5m', channels: [hook('a', { down_threshold: channel })] }, [
      fake('A', { down_threshold: target }),
    ]);
    rig.feed('A', 'x'.repeat(minutes));
    expect(rig.due()).toEqual([]);
    rig.feed('A', 'x');
    expect(rig.due()).toEqual(['down A']);
  },
);

test('the log says once why nothing was sent', () => {
  const rig = rigOf({ down_threshold: '15m', channels: [hook('a'), hook('b')] }, [
    fake('A'),
    fake('Mute', { notify: [] }),
  ]);
  rig.feed(['A', 'Mute'], 'xxxxu');
  expect(rig.log.lines.filter((line) => !/ is (up|down)/.test(line))).toEqual([
    'info: A on a, b. No DOWN yet: it has not been down for its threshold',
    'info: Mute. No DOWN will be sent: alerts are off, or its notify names no channel',
    'info: A on a, b. Nothing is sent: the outage ended before its threshold',
  ]);
});

test('a channel without the alerts of the dependency gets those of the dependant', () => {
  const rig = rigOf({ channels: [hook('net'), hook('app')] }, [
    fake('Router', { notify: 'net' }),
    fake('App', { depends_on: 'Router' }),
  ]);
  rig.feed(['Router', 'App'], 'xxx');
  expect([rig.due('net'), rig.due('app')]).toEqual([['down Router'], ['down App']]);
});

test('a dependant that was held for a cause that is never announced is announced late, rather than not at all', () => {
  const rig = rigOf({ channels: [hook('a')] }, [
    fake('Router', { down_threshold: '1h' }),
    fake('App', { depends_on: 'Router' }),
  ]);
  rig.feed(['Router', 'App'], 'xxxx');
  expect(rig.due()).toEqual([]);
  rig.feed(['Router', 'App'], 'u');
  expect(rig.due()).toEqual(['down App', 'recovery App']);
});

test("a dependant that fails after its cause's DOWN went out is named in the RECOVERY", async () => {
  const { rig, after, chat } = await live({}, [fake('Router'), fake('App', { depends_on: 'Router' })]);
  rig.feed('Router', 'xx');
  await after('1s');
  rig.feed(['Router', 'App'], 'xxu');
  await after('1s');
  expect(chat.requests.map(({ body }) => [body.type, body.data.targets[0].affected])).toEqual([
    ['target.down', []],
    ['target.recovered', [{ id: 'App', name: 'App' }]],
  ]);
});

test('a reload keeps waiting alerts, also for a new address, and drops those of a removed channel with a log line', () => {
  const rig = rigOf({ channels: [hook('kept'), hook('gone')] }, [fake('A')]);
  rig.feed('A', 'xx');
  rig.configure({ notifier: { channels: [hook('kept', { url: 'http://new.test/' })] } });
  rig.feed('A', 'u');
  expect([rig.due('kept'), rig.due('gone')]).toEqual([['down A', 'recovery A'], []]);
  expect(rig.log.lines).toContain(
    'warn: Dropped a waiting alert about A: the channel "gone" is no longer alerted',
  );
});

test('a refused DOWN of an open outage goes out once the channel is corrected', async () => {
  const { rig, after, chat } = await live({}, [fake('A')]);
  chat.fault = 'refusal';
  rig.feed('A', 'xx');
  await after('1s');
  chat.fault = undefined;
  rig.configure({ notifier: { channels: [{ ...chat.channel, url: `${chat.channel.url}2` }] } });
  rig.feed('A', 'u');
  await after('1s');
  expect(subjects(chat)).toEqual(['DOWN: A', 'RECOVERY: A']);
});

test('a channel that has failed for ten minutes causes one NOTICE on the others, and another only after it has worked', async () => {
  const { rig, after, chat, other } = await live({}, [fake('A', { notify: 'chat' })], ['other']);
  for (const [round, letters] of ['xx', 'u'].entries()) {
    chat.fault = 'trouble';
    rig.feed('A', letters);
    for (const length of ['0s', '5m', '4m59s']) await after(length);
    expect(other.texts).toHaveLength(round);
    for (const length of ['1s', '5m', '1h']) await after(length);
    chat.fault = undefined;
    await after('5m');
  }
  expect(subjects(other)).toEqual(Array(2).fill('NOTICE: The channel chat is not getting alerts'));
  expect([other.texts[0].includes('HTTP 503'), subjects(chat)]).toEqual([true, ['DOWN: A', 'RECOVERY: A']]);
});

test('group_interval spaces messages, also a backlog and through a restart, and a flapping target cannot pile them up', async () => {
  const { rig, after, chat } = await live({ group_interval: '1m' }, [fake('A')]);
  rig.configure({ incidents: { relapse_window: 0 } });
  rig.feed('A', `${'xxu'.repeat(20)}xx`, '1s');
  const counts = [];
  for (const length of ['0s', '59s', '1s', '1m', '1m']) {
    await after(length);
    rig.restart();
    counts.push(chat.texts.length);
  }
  expect(counts).toEqual([1, 1, 2, 3, 3]);
  expect(chat.requests.map(({ body }) => `${body.type} ${body.data.targets.length}`)).toEqual([
    'target.down 20',
    'target.recovered 20',
    'target.down 1',
  ]);
});

/** Counts how often an alert's facts are read from the database, which is most of what a backlog costs. */
function countReads() {
  const spy = vi.spyOn(alerts.facts, 'mapFromDriverValue');
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.length;
}

test('without a group_interval a backlog leaves one by one, and is not read again for each message', async () => {
  const { rig, after, chat } = await live({ group_interval: '0s' }, [fake('A')]);
  rig.configure({ incidents: { relapse_window: 0 } });
  rig.feed('A', 'xxu'.repeat(30), '1s');
  const reads = countReads();
  await after('1s');
  expect(subjects(chat).map((subject) => subject.split(':')[0])).toEqual(
    Array(30).fill(['DOWN', 'RECOVERY']).flat(),
  );
  expect(reads() / 60).toBeLessThanOrEqual(3);
});

test('alerts are not read while they wait for a retry, or behind one', async () => {
  const server = await startSmtp();
  await server.stop();
  const rig = rigOf({ smtp: server.settings }, [fake('A'), fake('B')]);
  rig.feed(['A', 'B'], 'xxu');
  await rig.sender.deliver();
  const reads = countReads();
  await rig.sender.deliver();
  expect(reads()).toBe(0);
  expect([rig.due().length, reads()]).toEqual([4, 4]);
});

test('an alert whose target is forgotten while another is being sent holds up no later one', async () => {
  const pager = await startVendor('pagerduty', 'pager');
  const rig = rigOf({ channels: [pager.channel] }, [fake('A'), fake('B'), fake('C')]);
  rig.feed(['A', 'B', 'C'], 'xx');
  const round = rig.sender.deliver();
  new Database(rig.path).exec(`DELETE FROM targets WHERE id = 'B'`).close();
  await round;
  expect(rig.log.lines.filter((line) => line.includes('Delivered'))).toEqual([
    'info: Delivered "[Status] DOWN: A" to pager',
    'info: Delivered "[Status] DOWN: C" to pager',
  ]);
});

test('a clock that steps back holds no alert', async () => {
  const { rig, after, chat } = await live({ group_wait: '10s', group_interval: '1m' }, [fake('A')]);
  rig.feed('A', 'xx');
  await after('1s');
  rig.feed('A', 'u');
  rig.now -= 5 * 3_600_000;
  await after('1s');
  expect(subjects(chat)).toEqual(['DOWN: A', 'RECOVERY: A']);
});

test('mail lists many targets in a table, and a recipient gets only the recoveries whose DOWN it got', async () => {
  let isFull = true;
  const server = await startSmtp({
    onRcptTo: ({ address }, _, done) =>
      done(isFull && address.startsWith('full') ? smtpError(552, 'Full') : null),
  });
  const rig = rigOf({ smtp: { ...server.settings, to: ['ops@shop.test', 'full@shop.test'] } }, [
    fake('A'),
    fake('B'),
    fake('<C>'),
  ]);
  rig.feed(['A', '<C>'], 'xx');
  await rig.sender.deliver();
  isFull = false;
  rig.feed('B', 'xx');
  await rig.sender.deliver();
  rig.feed(['A', 'B', '<C>'], 'u');
  await rig.sender.deliver();
  expect(server.mails.map(({ subject, recipients }) => `${subject} ${recipients}`)).toEqual([
    '[Status] DOWN: 2 services ops@shop.test',
    '[Status] DOWN: B ops@shop.test,full@shop.test',
    '[Status] RECOVERY: 3 services ops@shop.test',
    '[Status] RECOVERY: B full@shop.test',
  ]);
  const [first, second, recovery] = server.mails;
  expect(first.html).toMatch(
    /<table.*<th.*Since.*<b>A<\/b>.*It refused.*10 Mar, 12:00 UTC.*<b>&lt;C&gt;<\/b>/s,
  );
  expect(first.text).toContain('- A\n  Since: 10 Mar, 12:00 UTC\n  Why: It refused.\n');
  expect(recovery.references.toSorted()).toEqual(
    [first, second].flatMap(({ messageId, references }) => [messageId, references]).sort(),
  );
});

test('among many, a cause comes first', async () => {
  const { rig, after, chat } = await live({}, [
    fake('A'),
    fake('Router'),
    fake('App', { depends_on: 'Router' }),
  ]);
  rig.feed(['A', 'Router', 'App'], 'xx');
  await after('1s');
  expect(chat.requests[0].body.data.targets.map(({ id }) => id)).toEqual(['Router', 'A']);
});

test('while alerts are off nothing goes out, and what had been announced is closed once they are on', async () => {
  const { rig, after, chat } = await live({}, [fake('A'), fake('B')]);
  const switchTo = (enabled) => rig.configure({ notifier: { ...rig.written.notifier, enabled } });
  rig.feed('A', 'xx');
  await after('1s');
  switchTo(false);
  rig.feed(['A', 'B'], 'xxu');
  await after('1h');
  expect(subjects(chat)).toEqual(['DOWN: A']);
  switchTo(true);
  await after('1s');
  expect(subjects(chat)).toEqual(['DOWN: A', 'RECOVERY: A']);
});

test('a recipient who replaces the one that got a DOWN gets it too, and its RECOVERY', async () => {
  const server = await startSmtp();
  const rig = rigOf({ smtp: server.settings }, [fake('A')]);
  rig.feed('A', 'xx');
  await rig.sender.deliver();
  rig.configure({ notifier: { smtp: { ...server.settings, to: 'new@shop.test' } } });
  rig.feed('A', 'u');
  await rig.sender.deliver();
  expect(server.mails.map(({ subject, recipients }) => `${subject} ${recipients}`)).toEqual([
    '[Status] DOWN: A ops@shop.test',
    '[Status] DOWN: A new@shop.test',
    '[Status] RECOVERY: A new@shop.test',
  ]);
});
