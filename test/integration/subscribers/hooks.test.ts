// Chat rooms and webhooks that visitors subscribe. Every receiver here is on loopback.
import { json } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import { withDeadline } from '@/lib/io/net/deadline';
import { allowedAddressesOf } from '@/lib/io/net/public-addresses';
import { until } from '../../support/files';
import { serveHttp } from '../../support/net';
import { startDnsmasq } from '../../support/servers';
import { everyRow } from '../../support/sources';
import { startVendor } from '../../support/vendors';
import { shopForVisitors } from '../../support/visiting';

const KINDS = ['email', 'slack', 'teams', 'discord', 'webhook'];
const DOWN = { title: 'Cards fail', message: 'We are on it.', targets: { Pay: 'down' } };

async function shop(more = {}, config = {}) {
  const rig = await shopForVisitors({ kinds: KINDS, allow_networks: ['127.0.0.0/8'], ...more }, config);
  return Object.assign(rig, {
    addHook: (url, fields = {}) =>
      rig.call('POST /subscribers', { email: 'ann@home.test', kind: 'webhook', url, ...fields }),
    update: (status, message = 'More.') => rig.call('POST /incidents/1/updates', { status, message }),
  });
}

/** A receiver that keeps what it gets. `answer` may be replaced. */
async function startReceiver() {
  const receiver = { posts: [], answer: (response) => response.end() };
  const { url } = await serveHttp(async (request, response) => {
    receiver.posts.push({ path: request.url, headers: request.headers, body: await json(request) });
    receiver.answer(response, request);
  });
  return Object.assign(receiver, {
    url,
    incidents: () => receiver.posts.flatMap(({ body }) => body.incident ?? []),
  });
}

test.each(['slack', 'teams', 'discord'])(
  'a %s room gets nothing until its owner confirms, and then updates with a link to change them',
  async (kind) => {
    const rig = await shop();
    const vendor = await startVendor(kind);
    await rig.send('/subscribe', { kind, url: vendor.channel.url, email: 'ann@home.test', services: 'Pay' });
    await rig.call('POST /incidents', { ...DOWN, title: '<!channel> *Cards* fail' });
    await rig.deliver();
    const [confirmation] = rig.smtp.mails.splice(0);
    expect(confirmation.text).toMatch(/posted to [\w ]+ \(127\.0\.0\.1\)/);
    expect(confirmation.raw).not.toContain('PLANTED');
    expect(vendor.requests).toEqual([]);

    await rig.send(rig.linkIn('/subscribe/confirm/', confirmation));
    await rig.update('identified', 'Found it.');
    await rig.call('POST /incidents', { ...DOWN, targets: { Web: 'down' } });
    await rig.deliver();
    expect(vendor.texts).toEqual([expect.stringMatching(/Identified: <!channel> \*Cards\* fail.*Found it/s)]);
    expect(rig.smtp.mails).toEqual([]);
    const [link] = /https:[^"|)]*\/subscription\/[\w-]+/.exec(JSON.stringify(vendor.requests[0].body));
    const page = await rig.visit(link);
    expect(page.choice.names).toEqual(['Pay']);
    expect(page.text).not.toMatch(/ann@|PLANTED/);
  },
);

describe('a webhook', () => {
  test("gets Atlassian's shape, signed with the secret that its owner was shown", async () => {
    const rig = await shop();
    rig.now = Date.now();
    const receiver = await startReceiver();
    const { at } = await rig.subscribe({
      kind: 'webhook',
      url: `${receiver.url}/in?k=1`,
      email: 'ann@home.test',
      services: 'Pay',
    });
    await rig.call('POST /incidents', { ...DOWN, targets: { Pay: 'partial', Web: 'down' } });
    await rig.deliver();
    await rig.update('resolved', 'Done.');
    await rig.deliver();

    const bodies = receiver.posts.map(({ body, headers }) =>
      new Webhook(at.secret).verify(JSON.stringify(body), headers),
    );
    expect(bodies).toMatchObject([
      {
        meta: {
          unsubscribe: expect.stringContaining('/up/unsubscribe/'),
          generated_at: new Date(rig.now).toISOString(),
        },
        page: { id: expect.any(String), status_indicator: 'major' },
        incident: {
          id: '1',
          name: 'Cards fail',
          status: 'investigating',
          resolved_at: null,
          components: [{ id: 'Pay' }],
        },
      },
      {
        component: { id: 'Pay', status: 'partial_outage' },
        component_update: { old_status: 'operational', new_status: 'partial_outage' },
      },
      {
        incident: {
          status: 'resolved',
          incident_updates: [{ status: 'resolved', body: 'Done.' }, { body: 'We are on it.' }],
        },
      },
      { component_update: { component_id: 'Pay', old_status: 'partial_outage', new_status: 'operational' } },
    ]);
    const [inV2] = JSON.parse(await rig.document('/api/v2/incidents.json')).incidents;
    expect(Object.keys(bodies[2].incident).sort()).toEqual(Object.keys(inV2).sort());
    expect(JSON.stringify(bodies)).not.toContain('Web');
    expect(new Set(receiver.posts.map(({ headers }) => headers['webhook-id'])).size).toBe(4);
  });

  test('gets maintenance as an incident with its times', async () => {
    const rig = await shop();
    const receiver = await startReceiver();
    await rig.addHook(receiver.url);
    const { starts_at, ends_at } = await rig.call('POST /maintenance', {
      title: 'Move',
      targets: ['Pay'],
      starts_at: rig.in('1h'),
      duration: '1h',
    });
    for (let hour = 0; hour < 3; hour++) {
      rig.feed('Pay', 'u', '0s');
      rig.syncMaintenance();
      await rig.deliver();
      rig.wait('1h');
    }
    expect(receiver.posts.map(({ body }) => body.incident?.status ?? body.component.status)).toEqual([
      ...['scheduled', 'in_progress', 'under_maintenance', 'completed', 'operational'],
    ]);
    expect(receiver.incidents()[0]).toMatchObject({
      name: 'Move',
      scheduled_for: starts_at,
      scheduled_until: ends_at,
    });
  });

  test('whose answer was lost gets the same body under the same id, and later news after it', async () => {
    const rig = await shop();
    const receiver = await startReceiver();
    await rig.addHook(receiver.url);
    receiver.answer = (response) => response.destroy();
    await rig.call('POST /incidents', DOWN);
    await rig.deliver();
    receiver.answer = (response) => response.end();
    await rig.update('identified');
    rig.restart();
    rig.wait('5s');
    await rig.deliver();
    const [first, repeat] = receiver.posts.map(({ body, headers }) => ({ body, id: headers['webhook-id'] }));
    expect(repeat).toEqual(first);
    expect(receiver.incidents().map(({ status }) => status)).toEqual([
      'investigating',
      'investigating',
      'identified',
    ]);
  });

  test('that turns changes of status down still gets every incident', async () => {
    const rig = await shop();
    const receiver = await startReceiver();
    receiver.answer = (response) => response.writeHead(receiver.posts.at(-1).body.incident ? 200 : 422).end();
    await rig.addHook(receiver.url);
    await rig.call('POST /incidents', DOWN);
    await rig.deliver();
    await rig.update('resolved');
    await rig.deliver();
    expect(receiver.incidents().map(({ status }) => status)).toEqual(['investigating', 'resolved']);
  });
});

describe("a stranger's address", () => {
  test('is refused in the form if it is plainly not public, or of a kind that is not offered', async () => {
    const rig = await shop({ kinds: ['email', 'webhook'], allow_networks: [] });
    const receiver = await startReceiver();
    const errorFor = async (fields) =>
      (await rig.send('/subscribe', { email: 'ann@home.test', kind: 'webhook', ...fields })).at.error;
    expect(await errorFor({ url: receiver.url })).toBe('subscribe.privateUrl');
    expect(await errorFor({ url: 'ftp://a.test/' })).toBe('subscribe.badUrl');
    expect(await errorFor({ url: receiver.url, kind: 'slack' })).toBe('subscribe.badKind');
    expect(await rig.arrived()).toEqual([]);
  });

  test('is checked at each connection, so that taking a range out of allow_networks stops the posts', async () => {
    const rig = await shop();
    const receiver = await startReceiver();
    await rig.addHook(receiver.url.replace('127.0.0.1', 'localhost'));
    await rig.call('POST /incidents', DOWN);
    await rig.deliver();
    expect(receiver.posts[0].headers.host).toMatch(/^localhost:\d+$/);
    rig.configure({ subscribers: { ...rig.written.subscribers, allow_networks: ['127.0.0.2'] } });
    await rig.update('identified');
    await rig.deliver();
    expect(receiver.incidents()).toHaveLength(1);
    expect(rig.store.mailings.failures(2, 9)).toMatchObject([
      { state: 'pending', reply: expect.stringContaining('not public') },
    ]);
  });

  test('is judged by what its name resolves to', async () => {
    const { addr } = await startDnsmasq([
      '--host-record=inside.test,127.0.0.5',
      '--host-record=both.test,127.0.0.5',
      '--host-record=both.test,127.0.0.6',
    ]);
    const resolve = (host, networks) =>
      withDeadline(10_000, (deadline) => allowedAddressesOf(host, networks, deadline, addr));
    await expect(resolve('inside.test', [])).rejects.toThrow('not public');
    expect(await resolve('both.test', ['127.0.0.6'])).toEqual(['127.0.0.6']);
  });

  test('is not followed to another, and its answer is kept nowhere', async () => {
    const rig = await shop();
    const receiver = await startReceiver();
    const elsewhere = await startReceiver();
    receiver.answer = (response) =>
      response.writeHead(307, 'Planted', { location: elsewhere.url }).end('Planted');
    await rig.addHook(receiver.url);
    await rig.call('POST /incidents', DOWN);
    await rig.deliver();
    expect(elsewhere.posts).toEqual([]);
    expect(rig.store.mailings.failures(1, 9)).toMatchObject([{ reply: 'It answered HTTP 307.' }]);
    expect(everyRow(rig.path) + rig.log.lines.join()).not.toContain('Planted');
  });

  test('that never answers delays no other, however many there are', async () => {
    const rig = await shop();
    const receiver = await startReceiver();
    const held = [];
    receiver.answer = (response, { url }) =>
      url.startsWith('/hangs') ? held.push(response) : response.end();
    for (let index = 0; index < 260; index++) await rig.addHook(`${receiver.url}/hangs/${index}`);
    await rig.addHook(`${receiver.url}/takes`);
    await rig.call('POST /incidents', DOWN);
    await until(() => {
      rig.wait('1s');
      void rig.sender.deliver();
      return receiver.posts.some(({ path }) => path === '/takes');
    });
    await until(() => held.length === 260);
    receiver.answer = (response) => response.end();
    for (const response of held) response.end();
    await rig.sender.deliver();
    expect(rig.store.mailings.counts(1)).toEqual({ delivered: 261 });
  });
});

describe('a dead address', () => {
  test('is given up at once if it says that it is gone, and its owner can start it again from our mail', async () => {
    const rig = await shop();
    const receiver = await startReceiver();
    await rig.addHook(receiver.url);
    receiver.answer = (response) => response.writeHead(410).end();
    await rig.call('POST /incidents', DOWN);
    await rig.sender.deliver(rig.sender.hooks);
    expect(await rig.arrived()).toEqual(['ann We have stopped posting updates']);
    const link = rig.linkIn('/subscribe/confirm/');
    receiver.answer = (response) => response.end();
    await rig.update('identified');
    await rig.deliver();
    expect(await rig.call('GET /subscribers/1')).toMatchObject({ suspended: 'bounced' });
    expect(receiver.posts).toHaveLength(1);

    rig.wait('20d');
    await rig.send(link);
    await rig.update('monitoring');
    await rig.deliver();
    expect(receiver.incidents().map(({ status }) => status)).toEqual(['investigating', 'monitoring']);
  });

  test('is given up after three days of trouble, with one mail', async () => {
    const rig = await shop();
    const receiver = await startReceiver();
    await rig.addHook(receiver.url);
    receiver.answer = (response) => response.writeHead(500).end();
    await rig.call('POST /incidents', DOWN);
    await rig.update('identified');
    const mailsByDay = [];
    for (let hours = 0; hours < 96; hours += 6) {
      await rig.deliver();
      rig.wait('6h');
      if (hours % 24 === 18) mailsByDay.push(rig.smtp.mails.length);
    }
    expect(mailsByDay).toEqual([0, 0, 0, 1]);
  });
});
