import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { checkers } from '@/checkers/registry';
import { runCheck } from '@/checkers/run';
import { check, problemsOf, targetOf } from '../../support/files';
import { serveHttp } from '../../support/net';
import { Rig } from '../../support/rig';
import { startVendor } from '../../support/vendors';

const DAY_MS = 86_400_000;
const asked = [];
const registry = await serveHttp(({ url }, response) => {
  asked.push(url);
  if (url === '/dns.json')
    return response.end(JSON.stringify({ services: [[['test', 'uk'], [`${registry.url}/rdap/`]]] }));
  const [, word, days] = /^\/rdap\/domain\/([a-z]+)(-?\d*)\./.exec(url) ?? [];
  if (word === 'hangs') return;
  if (word === 'free') return response.writeHead(404, { 'content-type': 'application/rdap+json' }).end('{}');
  if (word === 'broken') return response.writeHead(503).end();
  const events = days
    ? [
        {
          eventAction: 'expiration',
          eventDate: new Date(Math.floor(Date.now() / DAY_MS + Number(days)) * DAY_MS).toISOString(),
        },
      ]
    : [];
  response.end(
    JSON.stringify({
      objectClassName: 'domain',
      status: [word === 'held' ? 'client hold' : 'active'],
      events,
    }),
  );
});
const domain = (host, keys = {}) => ({
  type: 'domain',
  host,
  bootstrap_url: `${registry.url}/dns.json`,
  ...keys,
});

// Only one test waits for its turns.
beforeEach(() => void vi.spyOn(checkers.domain, 'load').mockResolvedValue(undefined));
afterEach(() => vi.restoreAllMocks());

test('the registry is found once, asked for the registered name, and asked in turns a second apart', async () => {
  vi.restoreAllMocks();
  const [results, startedAt] = [[], Date.now()];
  for (const host of ['www.shop200.co.uk', 'shop200.co.uk', 'shop201.test', 'shop202.test'])
    results.push(await check(domain(host)));
  expect(results[0]).toMatchObject({ status: 'up', measure: { value: 199, unit: 'days' }, findings: [] });
  expect(asked).toEqual([
    '/dns.json',
    '/rdap/domain/shop200.co.uk',
    '/rdap/domain/shop201.test',
    '/rdap/domain/shop202.test',
  ]);
  expect(results[3].at - startedAt).toBeGreaterThan(1900);
  expect(targetOf(domain('shop.test')).interval_ms).toBe(DAY_MS);
});

test.each([
  ['shop-2.test', {}, 'down', 'expired on'],
  ['shop5.test', { down_within: '7d' }, 'down', 'under down_within (7d)'],
  ['free.test', {}, 'down', 'is not registered'],
  ['held90.test', {}, 'down', '"client hold"'],
  ['undated.test', {}, 'unknown', 'does not say when'],
  ['shop90.example', {}, 'unknown', 'The registry of .example has no RDAP'],
  ['broken.test', {}, 'unknown', 'HTTP 503'],
  ['hangs.test', { timeout: '300ms' }, 'unknown', 'did not answer in time'],
])('%s with %j is %s, and a recheck does not ask again', async (host, keys, status, words) => {
  const expected = { status, reason: expect.stringContaining(words) };
  expect(await check(domain(host, keys))).toMatchObject(expected);
  const before = asked.length;
  expect([await check(domain(host, keys)), asked.length]).toMatchObject([expected, before]);
});

test('a registry that asks for a pause gets it, for all its domains', async () => {
  const limited = await serveHttp((_, response) => response.writeHead(429, { 'retry-after': 7200 }).end());
  for (const host of ['one.test', 'two.test']) {
    const { status, recheckInMs } = await check(domain(host, { rdap_url: limited.url }));
    expect([status, Math.round(recheckInMs / 60_000), limited.connections]).toEqual(['unknown', 120, 1]);
  }
});

test('one NOTICE comes before the end, however many targets and days', async () => {
  const vendor = await startVendor('email');
  const targets = ['shop20.test', 'www.shop20.test'].map((host) => ({ name: host, ...domain(host) }));
  const rig = new Rig({ notifier: { smtp: vendor.smtp, channels: [vendor.channel] }, targets }, Date.now());
  for (let day = 0; day < 3; day++, rig.restart())
    for (const { target } of rig.watched) {
      rig.feed(target.id, 'u', '12h', { findings: (await runCheck(target)).findings });
      await rig.sender.deliver();
    }
  expect(vendor.texts).toEqual([
    expect.stringMatching(/NOTICE: shop20.test has a domain that expires in 19 d[^]*Renew it/),
  ]);
  expect(
    problemsOf({
      cluster: { redis_url: 'redis://127.0.0.1', locations: ['far'] },
      targets: [{ ...targets[0], locations: ['far'] }],
    }).join(),
  ).toContain('from this machine only');
});

test.each([
  ['has been paid', 355, 'up', null],
  ['says that it has expired', -10, 'degraded', /may have lapsed.*its registrar says that it expired on/],
  ['does not answer', undefined, 'degraded', /could not ask its registrar/],
])(
  'a domain that the registry has renewed by itself, and whose registrar %s',
  async (_, days, status, reason) => {
    const expiring = (inDays) => ({
      objectClassName: 'domain',
      events: [
        { eventAction: 'expiration', eventDate: new Date(Date.now() + inDays * DAY_MS).toISOString() },
      ],
    });
    const registrar = await serveHttp((_, response) => days && response.end(JSON.stringify(expiring(days))));
    const links = [{ rel: 'related', href: `${registrar.url}/domain/shop.test` }];
    const { url } = await serveHttp((_, response) =>
      response.end(JSON.stringify({ ...expiring(355), status: ['auto renew period'], links })),
    );
    expect(await check(domain('shop.test', { rdap_url: url, timeout: '2s' }))).toMatchObject({
      status,
      reason: reason && expect.stringMatching(reason),
    });
  },
);

test.each([
  ['text/plain', '404 page not found', 'unknown'],
  ['application/json', '{"message": "no route"}', 'unknown'],
  [undefined, '', 'unknown'],
  ['application/json', '{"errorCode": 404}', 'down'],
  ['application/rdap+json', '', 'down'],
])('a 404 from rdap_url as %s with %j is %s', async (type, body, status) => {
  const { url } = await serveHttp((_, response) =>
    response.writeHead(404, type && { 'content-type': type }).end(body),
  );
  expect((await check(domain('shop.test', { rdap_url: url }))).status).toBe(status);
});
