import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { cleanText } from '@/lib/base/core/secrets';
import { printableConfig } from '@/lib/data/config/printable';
import { CHANNEL_TYPES, channelTypes } from '@/lib/io/channels/registry';
import { run } from '../../support/command';
import { configOf, problemsOf, tempFolder, until, writeConfig } from '../../support/files';
import { basic, serveHttp } from '../../support/net';
import { fake, Rig } from '../../support/rig';
import { SECRET, startVendor } from '../../support/vendors';

function downOn(channel, more = {}) {
  const rig = new Rig({
    notifier: { down_threshold: '0s', channels: [{ name: 'it', ...channel }] },
    targets: [fake('Shop')],
  });
  Object.assign(rig, more).restart();
  rig.feed('Shop', 'uxx');
  return rig;
}

test('a webhook keeps its id on a retry, and its body has the documented fields', async () => {
  const vendor = await startVendor('webhook', 'it');
  const rig = downOn(vendor.channel);
  vendor.now = () => rig.now;
  for (vendor.fault of ['trouble', undefined]) {
    await rig.sender.deliver();
    rig.feed('Shop', 'u');
  }
  const [first, retry, recovery] = vendor.requests.map(({ headers }) => [
    headers['webhook-id'],
    headers['webhook-timestamp'],
  ]);
  expect([retry[0], retry[1] - first[1], recovery[0] === first[0]]).toEqual([first[0], 60, false]);
  expect(vendor.requests[2].body).toEqual({
    type: 'target.recovered',
    timestamp: '2026-03-10T12:03:00.000Z',
    data: {
      subject: '[Status] RECOVERY: Shop',
      link: 'http://127.0.0.1:8088/service/Shop',
      targets: [
        {
          ...{ id: 'Shop', name: 'Shop', type: 'tcp', address: 'shop.test:1', public: true },
          ...{
            started_at: '2026-03-10T12:01:00.000Z',
            ended_at: '2026-03-10T12:03:00.000Z',
            down_seconds: 120,
          },
          ...{ reason: 'It refused.', affected: [] },
        },
      ],
    },
  });
});

test('a retry after its target was removed links to the front page, and is otherwise the same', async () => {
  const vendor = await startVendor('webhook', 'it');
  const rig = downOn(vendor.channel);
  vendor.now = () => rig.now;
  vendor.fault = 'trouble';
  await rig.sender.deliver();
  rig.configure({ targets: [fake('Other')] });
  await rig.sender.deliver();
  const [first, retry] = vendor.requests;
  expect(first.body.data.link).toBe('http://127.0.0.1:8088/service/Shop');
  expect(retry.headers['webhook-id']).toBe(first.headers['webhook-id']);
  expect(retry.body).toEqual({ ...first.body, data: { ...first.body.data, link: 'http://127.0.0.1:8088/' } });
});

test.each([
  [
    'a redirect is no delivery',
    (response) => response.writeHead(302, { location: '/other' }).end(),
    'pending',
    null,
  ],
  ['a 200 whose body never ends is one', (response) => response.writeHead(200).write('o'), 'delivered', null],
  [
    'a 410 whose body is cut is still final',
    (response) => response.writeHead(410, { 'content-length': 9, connection: 'close' }).end('o'),
    'failed',
    null,
  ],
  [
    'Retry-After may be a date',
    (response) => response.writeHead(503, { 'retry-after': 'Tue, 10 Mar 2026 13:00:00 GMT' }).end(),
    'pending',
    '2026-03-10T13:00:00Z',
  ],
  [
    'a pause is a day at most',
    (response) => response.writeHead(429, { 'retry-after': 9e9 }).end(),
    'pending',
    '2026-03-11T12:03:00Z',
  ],
])('%s', async (_, answer, state, pausedUntil) => {
  const server = await serveHttp((request, response) => answer(response));
  const rig = downOn({ type: 'webhook', url: server.url });
  await rig.sender.deliver();
  expect([rig.store.outbox.deliveriesOf(1)[0].state, server.connections]).toEqual([state, 1]);
  expect(rig.store.channels.get('it').pausedUntil).toBe(pausedUntil && Date.parse(pausedUntil));
});

test('PagerDuty resolves an outage that ends by a pause, even after a change of id', async () => {
  const vendor = await startVendor('pagerduty', 'it');
  const rig = downOn(vendor.channel);
  rig.configure({ targets: [fake('Shop', { id: 'shop', paused: true })] });
  await rig.sender.deliver();
  expect(vendor.texts[1]).toBe('RESOLVED Shop');
});

test('a command gets its arguments as they are, and one that is missing is named', async () => {
  const file = join(tempFolder(), 'out');
  await downOn({
    type: 'command',
    run: ['sh', '-c', 'printf %s "$1" > "$0"', file, '$(id); `id` *'],
  }).sender.deliver();
  expect(readFileSync(file, 'utf8')).toBe('$(id); `id` *');
  const rig = downOn({ type: 'command', run: ['./missing'] });
  await rig.sender.deliver();
  expect(rig.log.lines.at(-1)).toContain(
    `will try again. Cannot run ${rig.folder}/missing: it does not exist.`,
  );
});

test('a command that hangs is ended with what it started', async () => {
  const file = join(tempFolder(), 'started');
  const server = await serveHttp(() => undefined);
  const child = `require('net').connect(${server.port}, '127.0.0.1', () => require('fs').writeFileSync('${file}', ''))`;
  const rig = downOn(
    { type: 'command', run: ['sh', '-c', '"$0" -e "$1" & wait', process.execPath, child] },
    { sendTimeoutMs: 3000 },
  );
  await rig.sender.deliver();
  await until(() => server.sockets.size === 0);
  expect([existsSync(file), rig.log.lines.at(-1)]).toEqual([
    true,
    expect.stringContaining('waiting for the command to end'),
  ]);
});

test('notify test covers every channel, and exits 1 if one fails', async () => {
  const vendors = await Promise.all(CHANNEL_TYPES.map((type) => startVendor(type)));
  const file = writeConfig({
    notifier: { smtp: vendors[0].smtp, channels: vendors.map(({ channel }) => channel) },
  });
  const good = await run(['notify', 'test', '-c', file]);
  expect([good.code, good.stdout.match(/accepted/g).length]).toEqual([0, CHANNEL_TYPES.length]);
  for (const { texts } of vendors)
    expect(texts).toEqual([expect.stringContaining('DOWN: Sample service (TEST)')]);

  vendors[1].fault = 'refusal';
  const bad = await run(['notify', 'test', '-c', file]);
  expect([bad.code, bad.stdout.match(/accepted/g).length, bad.stdout.includes(SECRET)]).toEqual([
    1,
    CHANNEL_TYPES.length - 1,
    false,
  ]);
  expect((await run(['notify', 'test', 'ntfy', '-c', file])).code).toBe(0);
});

const chat = { name: 'chat', type: 'slack', url: 'http://chat.test/' };
const chain = (count) =>
  Array.from({ length: count }, (_, index) => fake(`t${index}`, { depends_on: `t${(index + 1) % count}` }));

test.each([
  [{ notifier: { channels: [{ ...chat, type: 'slak' }] } }, /channels\[0\].type: .*Did you mean "slack"/],
  [{ notifier: { channels: [{ ...chat, topic: 'a' }] } }, /channels\[0\].topic: unknown key/],
  [{ notifier: { channels: [chat, chat] } }, /channels\[1\].name: another channel is called "chat"/],
  [
    { notifier: { smtp: { host: 'a', to: 'a@b.c' }, channels: [{ ...chat, name: 'email' }] } },
    /smtp.to are called "email"/,
  ],
  [{ notifier: { channels: [{ name: 'boss', type: 'email', to: 'a@b.c' }] } }, /smtp: needs a host/],
  [
    { notifier: { channels: [{ name: 'a', type: 'command', run: 'echo hi' }] } },
    /run: must be a list.*No shell/,
  ],
  [
    { notifier: { channels: [{ ...chat, type: 'webhook', secret: 'not base64' }] } },
    /secret: must be whsec_/,
  ],
  [
    { notifier: { channels: [chat] }, targets: [fake('A', { notify: 'caht' })] },
    /notify: there is no channel "caht". Did you mean "chat"/,
  ],
  [
    { targets: [fake('Router'), fake('A', { depends_on: ['Ruter'] })] },
    /targets\[1\].depends_on: no target has the id "Ruter". Did you mean "Router"/,
  ],
  [{ scheduler: { canary: 'B' }, targets: [fake('A')] }, /scheduler.canary: no target has the id "B"/],
  [{ targets: [fake('A', { notify: false })] }, /For none, write "notify: \[\]"/],
  [
    { notifier: { channels: [{ name: 'a', type: 'pagerduty', routing_key: '' }] } },
    /routing_key: is required/,
  ],
  [{ targets: chain(1) }, /makes a cycle: t0 → t0\./],
  [
    { targets: [fake('A', { depends_on: 't1' }), ...chain(3)] },
    /targets\[2\].depends_on: makes a cycle: t1 → t2 → t0 → t1\./,
  ],
  [{ targets: chain(12_000) }, /makes a cycle: t0 → t1 .* → …\./],
])('bad config %# is refused with its place', (config, message) => {
  expect(problemsOf(config)).toEqual([expect.stringMatching(message)]);
});

test('a channel alone switches alerts on, and two ways to one cause are no cycle', () => {
  const targets = [fake('A'), fake('B', { depends_on: 'A' }), fake('C', { depends_on: ['A', 'B'] })];
  expect(configOf({ notifier: { channels: [chat] }, targets }).notifier.enabled).toBe(true);
});

test("PagerDuty's queue backs off as a whole, and an event that always fails holds up no other", async () => {
  const sources = [];
  let isAway = true;
  const server = await serveHttp(async (request, response) => {
    sources.push(JSON.parse(Buffer.concat(await request.toArray())).payload.source);
    response.writeHead(isAway || sources.at(-1) === 'A' ? 500 : 202).end();
  });
  const channels = [{ name: 'it', type: 'pagerduty', url: server.url, routing_key: 'abcd' }];
  const rig = new Rig({
    notifier: { down_threshold: '0s', channels },
    targets: [...'ABCD'].map((name) => fake(name)),
  });
  rig.feed([...'ABCD'], 'xx');
  for (let tick = 0; tick < 3; tick++) await rig.sender.deliver();
  expect(sources).toEqual(['A']);
  isAway = false;
  rig.wait('5s');
  await rig.sender.deliver();
  expect([sources.join(''), rig.due()]).toEqual(['ABCDA', ['down A']]);
});

test("the value of a command's option that is named like a secret is masked", () => {
  const run = ['sms', '--token', 'first-one', '--api-key=second-one', '--to', 'ops'];
  const { notifier } = printableConfig(
    configOf({ notifier: { channels: [{ name: 'a', type: 'command', run }] } }),
  );
  expect(notifier.channels[0].run).toEqual(['sms', '--token', '***', '--api-key=***', '--to', 'ops']);
});

test.each(['telegram', 'slack', 'discord', 'ntfy'])(
  '%s takes a reason that was cut in an emoji',
  async (type) => {
    const vendor = await startVendor(type, 'it');
    const rig = downOn(vendor.channel);
    rig.feed('Shop', 'xu', '1m', { reason: cleanText(`${'x'.repeat(498)}😀😀`, []) });
    rig.feed('Shop', 'xx', '1m', { reason: 'Stored by an older release \ud83d' });
    await rig.sender.deliver();
    expect(vendor.texts).toEqual(
      [/DOWN/, /x{498}…/, /older release/].map((text) => expect.stringMatching(text)),
    );
  },
);

test("Telegram's thread_id picks the topic", async () => {
  const vendor = await startVendor('telegram', 'it');
  await downOn({ ...vendor.channel, thread_id: 42 }).sender.deliver();
  expect(vendor.requests[0].body.message_thread_id).toBe(42);
});

test.each([
  [400, '{"error":{"code":"WorkflowTriggerIsNotEnabled"}}', 'pending'],
  [
    200,
    'Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 429',
    'pending',
  ],
  [
    200,
    'Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 413',
    'failed',
  ],
  [400, '{"error":{"code":"InvalidRequestContent"}}', 'failed'],
  [200, '1', 'delivered'],
])("Teams's %d with %s leaves the alert %s", async (status, body, state) => {
  const { url } = await serveHttp((_, response) => response.writeHead(status).end(body));
  const rig = downOn({ type: 'teams', url });
  await rig.sender.deliver();
  expect(rig.store.outbox.latest(1)[0].state).toBe(state);
});

test("channels go through the notifier's proxy, their own or none, whose password is kept secret", async () => {
  const seen = [];
  const hears = (name) =>
    serveHttp(({ url, headers }, response) =>
      response.end(void seen.push([name, url, headers['proxy-authorization']])),
    );
  const [shared, own, direct] = [await hears('shared'), await hears('own'), await hears('direct')];
  const rig = new Rig({
    notifier: {
      down_threshold: '0s',
      proxy: `http://me:${SECRET}@${shared.addr}`,
      channels: [
        { name: 'a', type: 'slack', url: 'http://slack.test/a' },
        { name: 'b', type: 'ntfy', url: 'http://ntfy.test/', topic: 'ops', proxy: own.url },
        { name: 'c', type: 'webhook', url: `${direct.url}/c`, proxy: false },
      ],
    },
    targets: [fake('Shop')],
  });
  rig.feed('Shop', 'uxx');
  await rig.sender.deliver();
  expect(seen.sort()).toEqual([
    ['direct', '/c', undefined],
    ['own', 'http://ntfy.test/', undefined],
    ['shared', 'http://slack.test/a', basic('me', SECRET).authorization],
  ]);
  expect(JSON.stringify(printableConfig(rig.config))).not.toContain(SECRET);
});

test('a key that its vendor will refuse is a warning, and OAuth2 secrets are not printed', () => {
  const oauth2 = {
    token_url: 'https://login.test/',
    client_id: 'a',
    client_secret: SECRET,
    refresh_token: `${SECRET}2`,
  };
  const channels = [
    { name: 'a', type: 'pagerduty', routing_key: 'too-short' },
    { name: 'b', type: 'webhook', url: 'http://b.test', secret: 'whsec_c2hvcnQ=' },
  ];
  const config = configOf({ notifier: { smtp: { username: 'me', oauth2 }, channels } });
  expect(config.warnings).toEqual(
    [/routing_key: does not have 32/, /secret: is shorter than the 24/].map((text) =>
      expect.stringMatching(text),
    ),
  );
  expect(JSON.stringify(printableConfig(config))).not.toContain(SECRET);
});

test.each([
  [500, { outcome: 'deferred', retryAfterMs: 5000 }],
  [429, { outcome: 'refused' }],
])("Pushover's %i is %j", async (status, expected) => {
  const { url } = await serveHttp((_, response) => response.writeHead(status).end('{"status": 0}'));
  const rig = new Rig({
    notifier: {
      down_threshold: '0s',
      channels: [{ name: 'phone', type: 'pushover', url, token: 't', user: 'u' }],
    },
    targets: [fake('A')],
  });
  const sending = vi.spyOn(channelTypes.pushover, 'send');
  rig.feed('A', 'uxx');
  await rig.sender.deliver();
  expect(sending.mock.settledResults).toMatchObject([{ value: expected }]);
  sending.mockRestore();
});
