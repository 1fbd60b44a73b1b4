import { cpus } from 'node:os';
import { expect, test } from 'vitest';
import { ADMIN, AS_ADMIN, serve } from '../../support/command';
import { check, problemsOf } from '../../support/files';
import { serveHttp } from '../../support/net';
import { startNodeExporter } from '../../support/servers';

const read = (url, metric, more = {}) => check({ type: 'prometheus', url, metric, ...more });
const pageOf = async (text) => (await serveHttp((_, response) => response.end(text))).url;

test("the node exporter's series are summed and compared, and a missing one says so", async () => {
  const url = `${(await startNodeExporter('cpu', 'meminfo')).url}/metrics`;
  expect(await read(url, 'node_memory_MemTotal_bytes', { expect: '> 1e6' })).toMatchObject({
    status: 'up',
    measure: { unit: 'bytes' },
  });
  expect((await read(url, 'node_cpu_seconds_total{mode=~"idle|user"}')).detail).toContain(
    `the sum of ${2 * cpus().length} series`,
  );
  expect((await read(url, 'node_memory_MemTotal')).reason).toBe(
    'The metric node_memory_MemTotal is missing from the page.',
  );
  expect((await read(url, 'node_cpu_seconds_total{mode="nap"}')).reason).toMatch(
    /is missing: none of its \d+ series/,
  );
  expect((await read(url.replace('/metrics', '/'), 'up')).reason).toMatch(/not a metrics page/);
});

test('our own /metrics is read, and a measure reaches admins and no visitor', async () => {
  const url = await pageOf('depth 4711\n');
  const name = 'A "b" \\ {c}, d';
  const app = await serve({
    server: { admin: ADMIN },
    targets: [{ id: 'q', name, type: 'prometheus', url, metric: 'depth' }],
  });
  const value = (headers) =>
    read(`${app.url}/metrics`, `statuspage_target_value{name=${JSON.stringify(name)}}`, {
      headers,
      expect: 4711,
    });
  await expect.poll(async () => (await value(AS_ADMIN)).status).toBe('up');
  expect((await value({})).reason).toContain('is missing');
  expect((await app.call('GET /targets/q')).body).toMatchObject({ value: 4711, unit: '' });
  expect((await app.call('GET /targets/q/results')).body.results[0].value).toBe(4711);
  for (const path of ['/', '/service/q', '/data/days/q', '/api/v1/status', '/api/v1/targets/q/results'])
    expect(await app.text(path)).not.toMatch(/\b4711\b|"unit"/);
});

test.each([
  ['m', '== 0.3', 'up', 0.3],
  ['m{a!="x"}', '> 0.1', 'up', 0.2],
  ['m{b=""}', '> 0.1', 'down', 0.1],
  ['h_bucket{le="+Inf"}', '3', 'up', 3],
  ['gone', '!= 0', 'down', undefined],
  ['endless', '> 1e300', 'up', undefined],
])('%s against "%s" is %s', async (metric, expected, status, value) => {
  const page =
    '# HELP m m 9\r\nm{a="x"} 0.1 1700000000000\r\nm{a="y",b="} 5\\"",} 2e-1\nm_total 9\nh_bucket{le="+Inf"} 3\ngone NaN\nendless +Inf';
  const result = await read(await pageOf(page), metric, { expect: expected });
  expect([result.status, result.measure?.value]).toEqual([status, value]);
});

test('a large page is summed whole, one over the limit not at all, and a query is no selector', async () => {
  expect((await read(await pageOf('m 1\n'.repeat(400_000)), 'm')).measure.value).toBe(400_000);
  expect(await read(await pageOf(`m 1\n${`#${' '.repeat(1022)}\n`.repeat(32 * 1024)}`), 'm')).toMatchObject({
    status: 'unknown',
    reason: expect.stringContaining('over 32 MB'),
  });
  for (const metric of ['rate(m[5m])', 'm{a=b}'])
    expect(
      problemsOf({ targets: [{ name: 'A', type: 'prometheus', url: 'http://a.test', metric }] })[0],
    ).toContain('must be a name');
});

test.each([
  ['depth', { expect: '< 10', degraded_unless: '< 8' }, 'up'],
  ['depth', { expect: '< 10', degraded_unless: '< 7' }, 'degraded'],
  ['depth', { expect: '< 7', degraded_unless: '< 5' }, 'down'],
  ['depth', { degraded_unless: { exists: false } }, 'degraded'],
  ['ratio', { degraded_unless: '!= 1' }, 'degraded'],
  ['gone', { degraded_unless: { exists: false } }, 'up'],
  ['gone', { degraded_unless: '< 5' }, 'down'],
  ['gone', { expect: { not: '> 9' }, degraded_unless: '< 5' }, 'degraded'],
])('the metric %s with %j is %s', async (metric, keys, status) => {
  expect((await read(await pageOf('depth 7\nratio NaN\n'), metric, keys)).status).toBe(status);
});
