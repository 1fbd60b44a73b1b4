import { expect, test } from 'vitest';
import { portableOptions, receiveOptions } from '@/checkers/portable';
import { check, problemsOf, targetOf } from '../../support/files';
import { freePort, serveHttp } from '../../support/net';
import { Rig } from '../../support/rig';
import { startPrometheus } from '../../support/signals';

const { url } = await startPrometheus({}, { prefix: '/metrics-store' });
const ask = (query, keys = {}) => check({ type: 'promql', url, query, expect: '< 10', ...keys });
const series = (values) =>
  Object.entries(values)
    .map(([zone, value]) => `label_replace(vector(${value}), "zone", "${zone}", "", "")`)
    .join(' or ');

test.each([
  ['1 + 2', 'up', { value: 3, unit: '' }],
  ['vector(7)', 'degraded', { value: 7, unit: '' }],
  ['vector(12)', 'down', { value: 12, unit: '' }],
  ['vector(1 / 0)', 'down', undefined],
  ['-1 / 0', 'up', undefined],
  [series({ eu: 1, us: 2 }), 'up', undefined],
  [series({ eu: 1, us: 6 }), 'degraded', undefined],
  [series({ eu: 'NaN', us: 20 }), 'down', undefined],
  [series({ eu: 'NaN', us: 1 }), 'unknown', undefined],
])('behind a path prefix, %s is %s', async (query, status, measure) => {
  expect(await ask(query, { degraded_unless: '< 5' })).toMatchObject({ status, measure });
});

test('the reason names the series that fails', async () => {
  expect((await ask(series({ eu: 1, us: 20 }))).reason).toBe(
    '1 of 2 series failed. Expected "< 10", but the query gives 20 for {zone="us"}.',
  );
});

test.each([
  ['no_such_metric', /matches no series/],
  ['0 / 0', /gives NaN/],
  ['sum(', /HTTP 400.*parse error/],
  ['up[5m]', /gives a matrix/],
  ['"text"', /gives a string/],
])('%s is no data', async (query, reason) => {
  expect(await ask(query)).toMatchObject({ status: 'unknown', reason: expect.stringMatching(reason) });
});

const faulty = await serveHttp(({ url: path }, response) => {
  const fault = path.split('/')[1];
  if (fault === 'page') response.end('<html>Log in</html>');
  else if (fault === 'other') response.end('{"data":{"resultType":"vector","result":[7]}}');
  else if (fault === 'huge') response.end(' '.repeat(9 * 2 ** 20));
  else if (fault !== 'hang') response.writeHead(Number(fault)).end();
});

for (const keys of [{ type: 'promql', query: 'up', expect: 1 }, { type: 'alertmanager' }]) {
  test.each([
    ['refuses', { url: 'closed' }, /refused/i],
    ['hangs', { url: `${faulty.url}/hang`, timeout: '100ms' }, /Timed out/],
    ['fails', { url: `${faulty.url}/503` }, /HTTP 503/],
    ['wants a login', { url: `${faulty.url}/401` }, /login.*HTTP 401/],
    ['speaks no TLS', { url: `https://${faulty.addr}` }, /TLS/],
    ['gives a page', { url: `${faulty.url}/page` }, /not the JSON/],
    ['gives other JSON', { url: `${faulty.url}/other` }, /not the JSON/],
    ['gives too much', { url: `${faulty.url}/huge` }, /over 8 MB/],
  ])(`${keys.type}: a source that %s is no data`, async (_, where, reason) => {
    const address = where.url === 'closed' ? `http://127.0.0.1:${await freePort()}` : where.url;
    expect(await check({ ...keys, ...where, url: address })).toMatchObject({
      status: 'unknown',
      reason: expect.stringMatching(reason),
    });
  });

  test(`${keys.type}: the source's latency is not the service's`, () => {
    const target = { name: 'Shop', url, ...keys };
    const rig = new Rig({ targets: [target] });
    rig.feed('Shop', 'uuu');
    expect(rig.api('target', 'Shop')).toMatchObject({ status: 'up', latency_ms: null });
    expect(rig.api('latency', 'Shop').points).toEqual([]);
    expect(rig.api('results', 'Shop').results.map(({ latency_ms }) => latency_ms)).toEqual([0, 0, 0]);
    expect(rig.page((pages) => pages.service('Shop')).latency).toBeNull();
    for (const key of ['degraded_after', 'down_after'])
      expect(problemsOf({ targets: [{ ...target, [key]: '1s' }] }).join()).toContain(`${key}: has no effect`);
  });

  test(`${keys.type}: a probe accepts its options`, () => {
    const rules =
      keys.type === 'promql' ? {} : { match: { a: { matches: 'b' } }, severity: { c: 'partial' } };
    const target = targetOf({ url, ...keys, ...rules });
    const sent = JSON.parse(JSON.stringify(portableOptions(target)));
    expect(receiveOptions(keys.type, sent).options).toEqual(target.options);
  });
}

test.each([
  ['match: { service: "=~shop.*" }', 'is compared as plain text'],
  ['match: { service: shop|cart }', 'several values as { any: [shop, cart] }'],
  ['match: { service=shop }', 'Write a label like "service: shop"'],
  ['match: { service:shop }', 'Write a label like "service: shop"'],
  ['url: "http://127.0.0.1:9093/api/v2/alerts"', 'without /api/v2/alerts'],
])("Prometheus's own spelling, %s, is refused and not left to match nothing", (keys, problem) => {
  const url = keys.startsWith('url') ? '' : 'url: "http://127.0.0.1:9093/", ';
  expect(problemsOf(`targets: [{ name: A, type: alertmanager, ${url}${keys} }]`).join()).toContain(problem);
});
