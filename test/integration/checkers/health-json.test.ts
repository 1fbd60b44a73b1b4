import { expect, test } from 'vitest';
import { serve } from '../../support/command';
import { check } from '../../support/files';
import { freePort, serveHttp } from '../../support/net';

async function against(code, document) {
  const body = typeof document === 'string' ? document : JSON.stringify(document);
  const { url } = await serveHttp((_, response) => response.writeHead(code).end(body));
  const { status, reason } = await check({ type: 'http', url, health_json: true });
  return `${status}: ${reason}`;
}

test.each([
  ['the IETF draft', 200, { status: 'pass', checks: { 'db:connections': [{ status: 'warn' }] } }, 'up: null'],
  [
    'the IETF draft',
    200,
    {
      status: 'warn',
      checks: {
        uptime: [{ status: 'pass' }],
        'disk:utilization': [{ status: 'pass' }, { status: 'warn', output: '91% full' }],
      },
    },
    'degraded: Its health is "warn": disk:utilization is warn (91% full)',
  ],
  ['the IETF draft', 200, { status: 'FAIL', output: 'No leader' }, 'down: Its health is "FAIL" (No leader)'],
  [
    'Spring',
    503,
    {
      status: 'DOWN',
      components: {
        ping: { status: 'UP' },
        db: {
          status: 'DOWN',
          components: { orders: { status: 'DOWN', details: { error: 'Pool is empty' } } },
        },
      },
    },
    'down: Its health is "DOWN": db.orders is DOWN (Pool is empty)',
  ],
  ['Spring', 503, { status: 'OUT_OF_SERVICE' }, 'down: Its health is "OUT_OF_SERVICE"'],
  ['ASP.NET', 200, 'Healthy', 'up: null'],
  ['ASP.NET', 200, 'Degraded', 'degraded: Its health is "Degraded"'],
  [
    'ASP.NET',
    503,
    {
      status: 'Unhealthy',
      entries: { cache: { status: 'Degraded' }, sql: { status: 'Unhealthy', description: 'Login failed' } },
    },
    'down: Its health is "Unhealthy": sql is Unhealthy (Login failed); cache is Degraded',
  ],
  ['subsystems', 200, { status: 'good', subsystems: [{ name: 'db', status: 'good' }] }, 'up: null'],
  [
    'subsystems',
    200,
    {
      status: 'warn',
      subsystems: [
        { name: 'db', status: 'good' },
        { name: 'mail', status: 'warn', error: 'Queue is long' },
      ],
    },
    'degraded: Its health is "warn": mail is warn (Queue is long)',
  ],
  [
    'subsystems',
    500,
    {
      status: 'bad',
      subsystems: [
        { name: 'db', status: 'bad', description: 'Orders', error: { message: 'No route' } },
        { name: 'mail', status: 'bad', error: null },
      ],
    },
    'down: Its health is "bad": db is bad (Orders: No route); mail is bad',
  ],
  ['health-go', 200, { status: 'OK' }, 'up: null'],
  [
    'health-go',
    200,
    { status: 'Partially Available', failures: { broker: 'dial refused' } },
    'degraded: Its health is "Partially Available": broker failed (dial refused)',
  ],
  [
    'health-go',
    503,
    { status: 'Unavailable', failures: { pg: 'timeout' } },
    'down: Its health is "Unavailable": pg failed (timeout)',
  ],
])('a document of %s, with HTTP %i: %j', async (_, code, document, verdict) => {
  expect(await against(code, document)).toBe(verdict);
});

test('what is no health document is down, and a pass does not outweigh the status code', async () => {
  expect(await against(200, '<html>Welcome')).toMatch(/^down: The body is no health document/);
  expect(await against(200, { status: 'fine' })).toMatch(/^down: The body is no health document/);
  expect(await against(502, 'Bad gateway')).toMatch(/^down: Expected status/);
  expect(await against(500, { status: 'pass' })).toMatch(/^down: Expected status/);
  const deep = `${'{"status":"DOWN","components":{"a":'.repeat(20_000)}1${'}}'.repeat(20_000)}`;
  expect(await against(503, deep)).toMatch(/^down: Its health is "DOWN": a\.a/);
});

test('our own /api/v1/health is understood', async () => {
  const app = await serve({
    targets: [
      { name: 'Phone', type: 'manual' },
      { name: 'Shop', type: 'tcp', addr: `127.0.0.1:${await freePort()}` },
    ],
  });
  await expect
    .poll(
      async () => (await check({ type: 'http', url: `${app.url}/api/v1/health`, health_json: true })).reason,
    )
    .toBe('Its health is "down": Shop is down');
});
