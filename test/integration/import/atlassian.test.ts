import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import RssParser from 'rss-parser';
import { expect, test } from 'vitest';
import { incidentShape, pastIncident } from '@/lib/cli/import/atlassian/incidents';
import { readAtlassian } from '@/lib/cli/import/atlassian/read';
import { run, serveFile } from '../../support/command';
import { tempFolder } from '../../support/files';
import { freePort, serveHttp } from '../../support/net';
import { startSmtp } from '../../support/smtp';
import { everyRow } from '../../support/sources';

const [MINUTE_MS, DAY_MS, KEY] = [60_000, 86_400_000, 'api-k3y-s3cret'];
const START = (Math.floor(Date.now() / DAY_MS) - 200) * DAY_MS;
const at = (day, minutes = 0) => new Date(START + day * DAY_MS + minutes * MINUTE_MS).toISOString();

const component = (id, name, more) => ({
  id,
  name,
  status: 'operational',
  position: 1,
  created_at: at(0),
  group: false,
  group_id: null,
  ...more,
});
const GROUPS = [
  component('eu', 'Europe', { group: true, position: 2 }),
  component('us', 'America', { group: true, position: 3 }),
];
const COMPONENTS = [
  component('web', 'Website'),
  component('eu-api', 'API', { group_id: 'eu' }),
  component('us-api', 'API', { group_id: 'us' }),
];

/** `updates` are oldest first, each with its minute, its status and what the website became. */
function incident(id, day, updates, more = {}) {
  const incident_updates = updates.map(([minute, status, new_status]) => ({
    status,
    body: `Now ${status} & <b>`,
    created_at: at(day, minute),
    display_at: null,
    affected_components: new_status ? [{ code: 'web', new_status }] : null,
  }));
  return {
    id,
    name: `Trouble & ${id}`,
    status: updates.at(-1)[1],
    impact: 'none',
    created_at: at(day),
    incident_updates: incident_updates.reverse(),
    ...more,
  };
}

function pageData(extra = 0) {
  const incidents = [
    incident(
      'outage000001',
      190,
      [
        [0, 'investigating', 'partial_outage'],
        [10, 'identified', 'major_outage'],
        [40, 'resolved', 'operational'],
      ],
      { postmortem_body: 'What we learnt', postmortem_published_at: at(191) },
    ),
    incident(
      'old000000001',
      180,
      [
        [0, 'investigating'],
        [15, 'resolved'],
      ],
      { impact: 'critical', components: [{ id: 'eu' }], postmortem_body: 'A draft' },
    ),
    incident('notice000001', 170, [[0, 'resolved']]),
    ...Array.from({ length: extra }, (_, index) =>
      incident(`extra${index}`.padEnd(12, 'x'), 160 - index, [[0, 'resolved']]),
    ),
  ];
  const window = { components: [{ id: 'web' }], scheduled_for: at(195), scheduled_until: at(195, 120) };
  const maintenance = [
    incident(
      'window000001',
      195,
      [
        [-60, 'scheduled'],
        [0, 'in_progress'],
        [30, 'completed'],
      ],
      window,
    ),
  ];
  const subscribers = Array.from({ length: extra }, (_, index) => ({
    id: `s${index}`,
    mode: 'email',
    email: `Reader${index}@shop.test`,
    components: [],
  }));
  subscribers.push(
    { id: 'a', mode: 'email', email: 'eu@shop.test', components: ['eu-api'] },
    { id: 'b', mode: 'sms', email: null },
    ...(extra > 0
      ? [{ id: 'c', mode: 'webhook', email: 'ops@shop.test', endpoint: 'https://shop.test/hook' }]
      : []),
  );
  return { incidents, maintenance, subscribers };
}

/** The public routes, and the Manage API with its paging. `limit` may answer a request to that instead. */
function startAtlassian({ incidents, maintenance, subscribers }, limit = () => undefined) {
  return serveHttp((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://host');
    const page = { id: 'page1', name: 'Acme', url: 'https://acme.statuspage.io', time_zone: 'Etc/UTC' };
    const files = {
      summary: { page, components: [...GROUPS, ...COMPONENTS] },
      incidents: { incidents: incidents.slice(0, 50) },
      'scheduled-maintenances': { scheduled_maintenances: maintenance },
    };
    const file = files[/^\/api\/v2\/(.*)\.json$/.exec(pathname)?.[1]];
    if (file) return response.end(JSON.stringify(file));
    const name = pathname.replace('/v1/pages/page1/', '');
    const list = {
      components: COMPONENTS,
      'component-groups': GROUPS.map(({ group, ...rest }) => rest),
      incidents: [...maintenance, ...incidents],
      subscribers,
    }[name];
    const status = !list ? 404 : request.headers.authorization === `OAuth ${KEY}` ? limit() : 401;
    if (status) return response.writeHead(status).end();
    const size = Math.min(
      100,
      Number(searchParams.get(name.startsWith('component') ? 'per_page' : 'limit') ?? 20),
    );
    const first = (Number(searchParams.get('page')) - (name === 'subscribers' ? 0 : 1)) * size;
    response.end(JSON.stringify(list.slice(first, first + size)));
  });
}

test('a page comes over with its uptime and subscribers, mails nobody, and keeps its old links', async () => {
  const [{ url }, smtp, cwd] = [await startAtlassian(pageData()), await startSmtp(), tempFolder()];
  const command = (env) => run(['import', 'atlassian', url], { cwd, env });
  expect((await command({})).stdout).toMatch(
    /3 incidents.\n {2}1 maintenance window[^]*Subscribers: set ATLASSIAN_API_KEY/,
  );
  const withKey = await command({ ATLASSIAN_API_KEY: KEY, ATLASSIAN_API_URL: `${url}/v1` });
  expect([withKey.stdout, withKey.stdout + withKey.stderr]).toEqual([
    expect.stringMatching(/^Brought:\n {2}1 subscriber, of whom none was mailed.\n\n/),
    expect.not.stringContaining(KEY),
  ]);
  const rows = everyRow(join(cwd, 'data/statuspage.db'));
  expect([
    (await command({})).stdout.includes('no new history'),
    everyRow(join(cwd, 'data/statuspage.db')),
  ]).toEqual([true, rows]);

  expect(
    JSON.parse((await run(['report', '--format', 'json', '--from', at(0).slice(0, 10)], { cwd })).stdout),
  ).toMatchObject([
    { name: 'Website', down_seconds: 1800, maintenance_seconds: 1800, coverage: 100 },
    { name: 'API (Europe)', down_seconds: 900 },
    { name: 'API (America)', down_seconds: 0, uptime: 100 },
  ]);
  expect((await run(['subscribers', 'export'], { cwd })).stdout).toContain('"eu@shop.test","API (Europe)"');

  const [file, listen] = [join(cwd, 'config.yaml'), `127.0.0.1:${await freePort()}`];
  const written = readFileSync(file, 'utf8').replace(
    '"127.0.0.1:8088"',
    `${listen}\n  public_url: http://${listen}`,
  );
  writeFileSync(
    file,
    `${written}subscribers: { enabled: true }\nnotifier: ${JSON.stringify({ smtp: smtp.settings })}\n`,
  );
  const site = await serveFile(file);
  const [outage, old, window] = await Promise.all(
    ['outage000001', 'old000000001', 'window000001'].map((code) => site.get(`/incidents/${code}`)),
  );
  expect([outage.url, window.url]).toEqual([`${site.url}/incidents/3`, `${site.url}/incidents`]);
  expect([await outage.text(), await old.text(), await window.text()]).toEqual([
    expect.stringContaining('What we learnt'),
    expect.not.stringContaining('A draft'),
    expect.stringContaining('notice000001'),
  ]);
  expect((await site.get('/incidents/unknown00001')).status).toBe(404);
  expect(await site.text('/history.atom')).toBe(await site.text('/feed.atom'));
  const { items } = await new RssParser().parseString(await site.text('/history.rss'));
  expect(items[1]).toMatchObject({
    title: 'Trouble & outage000001',
    link: `${site.url}/incidents/3`,
    content: expect.stringContaining('What we learnt'),
  });
  await site.stop();
  expect([
    smtp.mails,
    JSON.parse(everyRow(join(cwd, 'data/statuspage.db')))
      .flat()
      .filter((row) => 'mailing_id' in row),
  ]).toEqual([[], []]);
});

test('with a key it reads every page, at one request a second, and waits out limits and errors', async () => {
  let [now, lastAt, requests] = [0, -Infinity, 0];
  const faults = { 2: 420, 5: 503, 7: 429 };
  const { url } = await startAtlassian(pageData(150), () => {
    const isTooSoon = now - lastAt < 1000;
    lastAt = now;
    return isTooSoon ? 400 : faults[++requests];
  });
  const lines = [];
  const options = {
    apiKey: KEY,
    apiUrl: `${url}/v1`,
    progress: (line) => lines.push(line),
    pause: async (ms) => (now += ms),
  };
  const { incidents, subscribers, targets, leftOut } = await readAtlassian(url, options);
  expect([
    incidents.length,
    subscribers.length,
    subscribers[0],
    subscribers.at(-1),
    targets[0].keys.since,
  ]).toEqual([
    153,
    152,
    { email: 'reader0@shop.test', kind: 'email', url: '', names: null },
    { email: 'ops@shop.test', kind: 'webhook', url: 'https://shop.test/hook', names: null },
    at(0).slice(0, 10),
  ]);
  expect([lines, leftOut]).toEqual([
    expect.arrayContaining(['Trying again in 60 s, since it answered HTTP 420', 'Read 153 subscribers']),
    expect.arrayContaining([expect.stringMatching(/^1 subscriber:/)]),
  ]);
});

test('without a key, uptime begins only where the latest 50 incidents do', async () => {
  const { targets, leftOut } = await readAtlassian((await startAtlassian(pageData(150))).url, {
    progress: () => undefined,
  });
  expect([targets[0].keys.since, leftOut[0]]).toEqual([
    at(115).slice(0, 10),
    expect.stringContaining('before the latest 50'),
  ]);
});

test('a wrong key, another site and no answer get a clear error, and change nothing', async () => {
  const [{ url }, other, cwd] = [
    await startAtlassian(pageData()),
    await serveHttp((_, response) => response.end('<html>')),
    tempFolder(),
  ];
  const errorOf = async (address, env = {}) =>
    (await run(['import', 'atlassian', address], { cwd, env })).stderr;
  expect(await errorOf(url, { ATLASSIAN_API_KEY: 'wrong', ATLASSIAN_API_URL: `${url}/v1` })).toContain(
    'ATLASSIAN_API_KEY was refused',
  );
  expect(await errorOf(other.url)).toContain('not what Atlassian Statuspage gives');
  expect(await errorOf('http://127.0.0.1:1')).toMatch(/connection refused.*Nothing was changed/);
  expect(readdirSync(cwd)).toEqual([]);
});

test("an old incident's impact major is a partial outage", () => {
  const times = { created_at: '2020-01-01T00:00:00Z', resolved_at: '2020-01-01T01:00:00Z' };
  const incident = incidentShape.parse({
    id: 'a',
    name: 'Slow',
    status: 'resolved',
    impact: 'major',
    components: [{ id: 'api' }],
    ...times,
  });
  expect(pastIncident(incident, (id) => [id]).impacts).toMatchObject([{ name: 'api', state: 'partial' }]);
});
