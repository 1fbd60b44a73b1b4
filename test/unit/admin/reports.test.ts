import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { ADMIN } from '../../support/command';
import { operatorOf } from '../../support/operator';
import { fake, Rig } from '../../support/rig';

function shop(more = {}) {
  const targets = [fake('Web', { objective: '99.9%' }), fake('Pay'), fake('Vault', { public: false })];
  const rig = new Rig({ scheduler: { interval: '1h' }, targets, ...more });
  const file = async (query) =>
    String((await rig.handle('GET', '/api/v1/report', query)).variants.identity.body);
  return { rig, file, rows: async (query = '') => JSON.parse(await file(query)).targets };
}

test('impact from before the first observation shows on the bar and in the list, and is not counted', async () => {
  const { rig, rows } = shop();
  rig.feed('Web', 'uu', '1h');
  const past = {
    title: 'Old',
    message: '.',
    targets: { Web: 'down' },
    started_at: '2026-02-03T10:00:00Z',
    resolved_at: '2026-02-03T12:00:00Z',
  };
  await rig.call('POST /incidents', past);
  const day = rig.page((pages) => pages.days('Web')).find(({ date }) => date === '2026-02-03');
  expect([day, rig.api('target', 'Web').uptime['90d']]).toMatchObject([
    { kind: 'outage', uptime: null, incidents: [{ title: 'Old' }] },
    100,
  ]);
  expect((await rows('month=2026-02'))[0]).toMatchObject({
    uptime: null,
    coverage: 0,
    down_seconds: 7200,
    uncounted_seconds: 7200,
    budget_left_seconds: null,
    incidents: [{ title: 'Old' }],
  });
  expect(await rig.document('/badge/Web/uptime.svg')).toContain('100% (2 hr observed)');
});

test('a manual target counts as up from its "since", so an incident after that is counted', async () => {
  const { rig, rows } = shop({ targets: [{ name: 'Phone', type: 'manual', since: '2026-02-01' }] });
  await rig.call('POST /incidents', {
    title: 'Old',
    message: '.',
    targets: { Phone: 'down' },
    started_at: '2026-02-03T00:00:00Z',
    resolved_at: '2026-02-10T00:00:00Z',
  });
  expect(await rows('month=2026-02')).toMatchObject([{ uptime: 75, coverage: 100, uncounted_seconds: 0 }]);
  rig.configure({ targets: [{ name: 'Phone', type: 'manual' }] });
  expect(await rows('month=2026-02')).toMatchObject([{ uptime: null }]);
});

test('a window over a real outage shows the time that it excludes, and that it came afterwards', async () => {
  const { rig, rows, file } = shop();
  await rig.call('POST /maintenance', {
    title: 'Planned',
    targets: ['Pay'],
    starts_at: rig.in('0s'),
    duration: '1h',
  });
  rig.feed(['Web', 'Pay'], 'uxxu', '1h');
  await rig.call('POST /maintenance', {
    title: 'Cover',
    targets: ['Web'],
    starts_at: rig.in('-3h'),
    duration: '2h',
  });
  await rig.call('PATCH /maintenance/1', { extend_by: '30m' });
  expect(await rows()).toMatchObject([
    {
      uptime: 100,
      maintenance_seconds: 7200,
      down_in_maintenance_seconds: 7200,
      maintenance_added_afterwards_seconds: 7200,
      maintenance: [{ title: 'Cover', added_afterwards: true }],
    },
    {
      maintenance_seconds: 5400,
      down_in_maintenance_seconds: 1800,
      maintenance_added_afterwards_seconds: 1800,
    },
    { maintenance: [] },
  ]);
  expect(await file('format=html')).toContain('Web: 2 h of its maintenance was added after the fact.');
});

test('the budget is what the objective allows in the whole period, less the downtime', async () => {
  const { rig, rows } = shop();
  rig.now = Date.parse('2026-04-01T00:00:00Z');
  rig.feed('Web', 'uxxu', '10m');
  expect((await rows('month=2026-04'))[0]).toMatchObject({
    objective: 99.9,
    coverage: 100,
    budget_left_seconds: 2592 - 1200,
  });
  rig.feed('Web', 'xxxxu', '10m');
  expect((await rows('month=2026-04')).map((row) => row.budget_left_seconds)).toEqual([
    2592 - 3600,
    null,
    null,
  ]);
});

test('a report for a customer names only the chosen or public targets, and text stays text', async () => {
  const name = '=1+1 <b>';
  const { rig, rows, file } = shop({
    targets: [
      fake('Web', { id: 'Web', name, objective: 100 }),
      fake('Pay'),
      fake('Vault', { public: false }),
    ],
  });
  rig.feed(['Web', 'Pay', 'Vault'], 'uxxu', '1m');
  await rig.call('POST /incidents', { title: 'Secret', message: '.', targets: { Vault: 'down' } });
  expect((await rows('public=true')).map(({ id }) => id)).toEqual(['Web', 'Pay']);
  const html = await file('target=Web&format=html');
  expect([/Pay|Vault|Secret|<b>/.test(html), html.includes('=1+1 &lt;b&gt; outage')]).toEqual([false, true]);
  expect(parse(await file('target=Web&format=csv'), { columns: true })).toMatchObject([
    { name: `'${name}`, budget_left_seconds: '-120' },
  ]);
  await expect(rows('target=Wep')).rejects.toThrow('Did you mean "Web"?');
});

test('the banner is unknown while checks cannot be stored, whatever a manual target says', () => {
  const { rig } = shop({
    targets: [
      fake('Web'),
      { name: 'Phone', type: 'manual' },
      { name: 'Job', type: 'checkin', token: 'a-long-token-of-a-job', max_silence: '1d' },
    ],
  });
  rig.feed('Web', 'u');
  const banner = () => [rig.home().frame.status, rig.home().frame.headline];
  expect(banner()).toEqual(['up', 'All systems operational']);
  rig.isHealthy = false;
  expect(banner()).toEqual(['unknown', 'No current data']);
  rig.feed('Web', 'xx');
  expect(banner()).toEqual(['down', 'Web is down']);
});

test('a download that is refused answers 400, so that a script does not save the form as a report', async () => {
  const operator = await operatorOf(shop({ server: { admin: ADMIN } }).rig, '');
  expect(await operator.open('/admin/reports?month=2026-13&format=csv')).toMatchObject({
    status: 400,
    error: expect.stringContaining('month'),
    content: { asked: { month: '2026-13' }, summary: null },
  });
});
