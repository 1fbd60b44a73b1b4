import { expect, test } from 'vitest';
import { clockOf } from '@/lib/base/core/drill';
import { runDrill } from '@/lib/threads/drill/drill';
import { configOf } from '../../support/files';
import { addReaders } from '../../support/readers';
import { fake, hook, Rig } from '../../support/rig';
import { everyRow } from '../../support/sources';

const SMTP = { host: 'mail.test', from: 'status@shop.test', to: [] };
const TARGETS = [fake('Database', { public: false }), fake('Shop', { depends_on: 'Database' }), fake('Blog')];

async function linesOf(real, config, query, kinds = ['alert']) {
  const { events } = await runDrill(real, config, query, Date.parse('2026-03-10T12:00:00Z'));
  return events.filter(({ kind }) => kinds.includes(kind)).map((event) => `${clockOf(event)} ${event.text}`);
}

test('with the default timers, and without a database', async () => {
  const channels = [hook('chat'), hook('pager', { down_threshold: '30m' })];
  const config = configOf({ notifier: { channels }, targets: TARGETS });
  expect(
    await linesOf(undefined, config, { ids: ['Database'], for: '40m' }, ['service', 'page', 'alert', 'held']),
  ).toMatchInlineSnapshot(`
    [
      "0:00:00 Database and Shop fail for 40 min",
      "0:00:30 The page shows Shop as “Outage”",
      "0:00:30 An incident opens",
      "0:05:00 No DOWN for Shop on chat: the DOWN of Database names it",
      "0:05:10 chat gets “[Status] DOWN: Database”, which names Shop",
      "0:30:00 No DOWN for Shop on pager: the DOWN of Database names it",
      "0:30:10 pager gets “[Status] DOWN: Database”, which names Shop",
      "0:40:00 Database and Shop are back",
      "0:40:00 The page shows Shop as “Operational”",
      "0:40:00 The incident ends",
      "0:40:10 chat gets “[Status] RECOVERY: Database”, which names Shop",
      "0:40:10 pager gets “[Status] RECOVERY: Database”, which names Shop",
    ]
  `);
  expect(await linesOf(undefined, config, { ids: ['Blog'], for: '4m' })).toEqual([]);
  expect(await linesOf(undefined, config, { ids: ['Database'], for: '9m', alone: true }, ['page'])).toEqual(
    [],
  );
  expect(await linesOf(undefined, config, { ids: ['Blog'], for: '1h', flap: '6m/2m' }))
    .toMatchInlineSnapshot(`
    [
      "0:05:10 chat gets “[Status] DOWN: Blog”",
      "0:06:10 chat gets “[Status] RECOVERY: Blog”",
      "0:13:10 chat gets “[Status] DOWN: Blog”",
      "0:40:40 pager gets “[Status] DOWN: Blog”",
      "0:46:10 pager gets “[Status] RECOVERY: Blog”",
      "1:05:11 chat gets “[Status] RECOVERY: Blog”",
    ]
  `);
});

test('it counts subscribers, honours mutes and maintenance, and leaves the database as it was', async () => {
  const rig = new Rig({
    server: { public_url: 'https://status.test' },
    notifier: { smtp: SMTP, channels: [hook('chat')] },
    subscribers: { enabled: true },
    targets: TARGETS,
  });
  const [blog] = rig.store.targets.withIds(['Blog']);
  addReaders(rig.store, ['a@home.test', 'b@home.test', 'c@home.test'], null, rig.now);
  addReaders(rig.store, ['d@home.test'], [blog.key], rig.now);
  const drill = (id, kinds) => linesOf(rig.store, rig.config, { ids: [id], for: '20m' }, kinds);
  const before = everyRow(rig.path);
  expect((await drill('Blog', ['subscribers'])).join()).toMatch(
    /^0:05:\d\d 4 subscribers get “Detected.*,.* 4 subscribers get “Resolved[^,]*$/,
  );
  expect((await drill('Shop', ['subscribers']))[0]).toContain('3 subscribers');
  expect(everyRow(rig.path)).toBe(before);

  await rig.call('POST /targets/Shop/mute', { duration: '1h' });
  expect(await drill('Shop', ['alert', 'held'])).toContainEqual(expect.stringContaining('it is muted'));
  expect(await drill('Shop')).toEqual([]);
  await rig.call('POST /maintenance', {
    title: 'Work',
    targets: ['Blog'],
    starts_at: rig.in('0s'),
    duration: '10m',
  });
  expect((await drill('Blog')).find((line) => line.includes('DOWN'))).toMatch(/^0:15:/);
});

test('a combined service fails through its members, and makes one alert', async () => {
  const members = ['EU', 'US'].map((name) => fake(name, { public: false }));
  const config = configOf({
    notifier: { channels: [hook('chat')] },
    targets: [...members, { name: 'App', type: 'combined', of: ['EU', 'US'] }],
  });
  const subjects = async (id) =>
    (await linesOf(undefined, config, { ids: [id], for: '20m' })).map((line) => /“.*/.exec(line)[0]);
  expect(await subjects('App')).toEqual(['“[Status] DOWN: App”', '“[Status] RECOVERY: App”']);
  expect((await subjects('EU'))[0]).toMatch(/DOWN: App.*partial/);
});

test('a replay finds the DOWNs that were made, and fewer with a longer threshold', async () => {
  const rig = new Rig({
    scheduler: { interval: '1m', recheck: '1m' },
    notifier: { down_threshold: '3m', channels: [hook('chat')] },
    targets: TARGETS,
  });
  const calm = 'u'.repeat(40);
  rig.feed(['Database', 'Shop', 'Blog'], 'u');
  for (const minutes of [2, 6, 8, 45]) {
    for (const letter of 'x'.repeat(minutes) + calm) rig.feed(['Database', 'Shop', 'Blog'], letter);
  }
  const replay = () => runDrill(rig.store, rig.config, { ids: [], replay: '1d' }, rig.now);
  expect((await replay()).downs).toEqual([
    { target: 'Blog', channel: 'chat', sent: 3, would_send: 3 },
    { target: 'Database', channel: 'chat', sent: 3, would_send: 3 },
  ]);
  rig.configure({ notifier: { down_threshold: '30m', channels: [hook('chat')] } });
  expect((await replay()).summary).toBe('On chat, 6 DOWNs would have been 2.');
});

test.each([
  [{ ids: ['Blgo'], for: '1m' }, /Did you mean "Blog"/],
  [{ ids: [], for: '1m' }, /Name the targets/],
  [{ ids: ['Blog'] }, /"for" must be a length of time up to 1d/],
  [{ ids: ['Blog'], for: '2d' }, /up to 1d/],
  [{ ids: ['Blog'], for: '1h', flap: '2m' }, /such as 2m\/3m/],
  [{ ids: ['Blog'], for: '1d', flap: '1s/1s' }, /200 at most/],
  [{ ids: ['Phone'], for: '1m' }, /Phone is a manual target/],
  [{ ids: [], replay: '90d' }, /no history to replay/],
])('%j is refused', async (query, refusal) => {
  const config = configOf({ targets: [...TARGETS, { name: 'Phone', type: 'manual' }] });
  await expect(runDrill(undefined, config, query, Date.now())).rejects.toThrow(refusal);
});
