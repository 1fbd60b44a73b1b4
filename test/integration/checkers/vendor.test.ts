import { expect, test } from 'vitest';
import { ADMIN, serve } from '../../support/command';
import { check, until } from '../../support/files';
import { serveHttp } from '../../support/net';

async function verdictOn(files, keys = {}) {
  const { url } = await serveHttp((request, response) =>
    response.writeHead(files[request.url] ? 200 : 404).end(JSON.stringify(files[request.url])),
  );
  const { status, reason, detail } = await check({ type: 'vendor', url, ...keys });
  return `${status}: ${reason ?? detail}`;
}

const atlassian = (indicator, statuses = [], incidents = []) => ({
  '/api/v2/summary.json': {
    status: { indicator },
    incidents,
    components: [
      { id: 'eu', name: 'Europe', status: 'operational', group: true },
      { id: 'a', name: 'API', status: statuses[0] ?? 'operational', group_id: 'eu' },
      { id: 'b', name: 'Webhooks', status: statuses[1] ?? 'operational', group_id: null },
    ],
  },
});
const incident = (impact) => ({
  name: 'Slow payouts',
  status: 'identified',
  impact,
  components: [{ name: 'API' }],
});
const instatus = (status, impact) => ({
  '/summary.json': { page: { status }, activeIncidents: impact && [{ name: 'Errors', impact }] },
  '/v2/components.json': {
    components: [
      { name: 'Apps', status: 'OPERATIONAL', children: [{ name: 'Web', status: impact ?? 'OPERATIONAL' }] },
    ],
  },
});
const betterStack = (state) => ({
  '/index.json': {
    data: { attributes: { aggregate_state: state } },
    included: [{ attributes: { name: 'A section' } }, { attributes: { public_name: 'Web', status: state } }],
  },
});

test.each([
  [atlassian('none'), undefined, 'up: Their page reports no problems'],
  [
    atlassian('minor', ['degraded_performance'], [incident('minor')]),
    undefined,
    'degraded: Their page reports problems for API: Slow payouts',
  ],
  [atlassian('major', ['major_outage']), undefined, 'down: Their page reports an outage for API'],
  [atlassian('maintenance', ['under_maintenance']), undefined, 'degraded: Their page reports maintenance'],
  [
    atlassian('none', [], [incident('minor')]),
    undefined,
    'degraded: Their page reports problems: Slow payouts',
  ],
  [
    atlassian('none', ['partial_outage'], [incident('none')]),
    undefined,
    'degraded: Their page reports problems for API: Slow payouts',
  ],
  [
    atlassian('major', ['major_outage'], [incident('major')]),
    'webhooks',
    'up: Their page reports no problems for Webhooks',
  ],
  [
    atlassian('major', ['major_outage']),
    ['Webhooks', 'Europe / API'],
    'down: Their page reports an outage for API',
  ],
  [
    atlassian('none'),
    'Webhoks',
    'unknown: Their page gives no status for "Webhoks". Did you mean "Webhooks"?',
  ],
  [atlassian('major', ['major_outage']), ['API', 'Gone'], 'down: Their page reports an outage for API'],
  [atlassian('purple'), undefined, 'unknown: Their page gives a status that we do not know.'],
  [instatus('UP'), undefined, 'up: Their page reports no problems'],
  [instatus('HASISSUES', 'PARTIALOUTAGE'), undefined, 'degraded: Their page reports problems: Errors'],
  [instatus('HASISSUES', 'MAJOROUTAGE'), undefined, 'down: Their page reports an outage: Errors'],
  [instatus('HASISSUES', 'MAJOROUTAGE'), 'Apps / Web', 'down: Their page reports an outage for Web: Errors'],
  [betterStack('operational'), 'Web', 'up: Their page reports no problems for Web'],
  [betterStack('downtime'), undefined, 'down: Their page reports an outage for Web'],
])('page %# with the component %j is "%s"', async (files, component, verdict) => {
  expect(await verdictOn(files, { component })).toBe(verdict);
});

test('a page that cannot be read is no data, never down', async () => {
  const [hanging, closed] = [await serveHttp(() => undefined), await serveHttp(() => undefined)];
  await closed.stop();
  expect(await verdictOn({ '/summary.json': '<html>' })).toMatch(
    /^unknown: We cannot read their status page\. It is in none of the formats/,
  );
  for (const { url } of [hanging, closed])
    expect((await check({ type: 'vendor', url, timeout: '300ms' })).status).toBe('unknown');
});

test('it reads another statuspage, through maintenance and an outage', async () => {
  const { url, call } = await serve({
    server: { admin: ADMIN },
    targets: ['Payments', 'Support'].map((name) => ({ name, type: 'manual' })),
  });
  const post = (path, body) => call(`POST ${path}`, body);
  const becomes = (status, component) =>
    until(async () => (await check({ type: 'vendor', url, component })).status === status);
  await becomes('up');
  await post('/maintenance', {
    title: 'Moving',
    targets: ['Support'],
    starts_at: new Date().toISOString(),
    ends_at: new Date(Date.now() + 3_600_000).toISOString(),
  });
  await becomes('degraded');
  expect((await (await fetch(`${url}/api/v2/status.json`)).json()).status.indicator).toBe('maintenance');
  await post('/incidents', { title: 'Cards fail', message: 'We are on it.', targets: { Payments: 'down' } });
  await becomes('down', 'Payments');
  expect((await check({ type: 'vendor', url })).reason).toBe(
    'Their page reports an outage for Payments: Cards fail',
  );
});

test("Atlassian's major is a partial outage, and critical is the outage", async () => {
  expect(await verdictOn(atlassian('major', ['partial_outage']))).toMatch(/^degraded/);
  expect(await verdictOn(atlassian('critical'))).toMatch(/^down/);
});

test('a component is found beyond the 25 of a summary', async () => {
  const components = Array.from({ length: 40 }, (_, index) => ({
    id: `c${index}`,
    name: `Part ${index}`,
    status: index === 30 ? 'full_outage' : 'operational',
  }));
  const files = {
    '/api/v2/summary.json': { status: { indicator: 'major' }, components: components.slice(0, 25) },
    '/api/v2/components.json': { components },
  };
  for (const component of ['Part 30', undefined])
    expect(await verdictOn(files, { component })).toBe('down: Their page reports an outage for Part 30');
});

test.each(['/v2/components.json', '/api/v2/components.json'])(
  "Instatus may answer at Atlassian's address, with its components at %s",
  async (path) => {
    const [summary, components] = Object.values(instatus('HASISSUES', 'MAJOROUTAGE'));
    const files = { '/api/v2/summary.json': summary, [path]: components };
    expect(await verdictOn(files, { component: 'Apps / Web' })).toMatch(/^down/);
  },
);

test("Better Stack's page may be large, and its resources are named with their section", async () => {
  const status_history = Array(90).fill({
    day: '2026-01-01',
    status: 'operational',
    downtime_duration: 0,
    maintenance_duration: 0,
  });
  const sections = ['Europe', 'Asia'].map((name, id) => ({
    id: `${id}`,
    type: 'status_page_section',
    attributes: { name },
  }));
  const resources = Array.from({ length: 140 }, (_, index) => ({
    id: `${index}`,
    type: 'status_page_resource',
    attributes: {
      public_name: `API ${index >> 1}`,
      status_page_section_id: index % 2,
      status: index === 139 ? 'downtime' : 'operational',
      status_history,
    },
  }));
  const page = {
    data: { attributes: { aggregate_state: 'downtime' } },
    included: [...resources, ...sections],
  };
  expect(JSON.stringify(page).length).toBeGreaterThan(2 ** 20);
  expect(await verdictOn({ '/index.json': page }, { component: 'Europe / API 69' })).toMatch(/^up/);
  expect(await verdictOn({ '/index.json': page }, { component: 'Asia / API 69' })).toMatch(/^down/);
});
