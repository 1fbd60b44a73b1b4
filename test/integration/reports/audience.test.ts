import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { screen } from '@/app/admin/reports/screen';
import { PAGES_CONFIG, severalPages, TARGETS } from '../../support/pages';

/** Common is public, and was declared down for two minutes on the staff page only. Safe is private. */
async function busyMonth() {
  const rig = await severalPages();
  const declare = (title, id, more = {}) =>
    rig.call('POST /incidents', { title, message: `${title}Words`, targets: { [id]: 'down' }, ...more });
  const plan = (title, targets) =>
    rig.call('POST /maintenance', { title, targets, starts_at: rig.in('1h'), duration: '1m' });
  rig.failing([], 2);
  const staff = await declare('StaffOnly', 'Common', { pages: ['staff'] });
  await declare('Burglary', 'Safe');
  await declare('Worms', 'Apple');
  await declare('Mould', 'Berry', { pages: ['bee'] });
  await plan('Pruning', ['Apple']);
  const locksmith = await plan('Locksmith', ['Safe']);
  await rig.call(`PATCH /maintenance/${locksmith.id}`, { targets: ['Safe', 'Common'] });
  rig.failing([], 2);
  await rig.call(`POST /incidents/${staff.id}/updates`, { status: 'resolved', message: 'StaffOnlyEnd' });
  rig.failing([], 60);
  const text = async (query) => (await rig.asAdmin(`/api/v1/report?${query}`)).text;
  const html = (query = '') => text(`format=html&${query}`);
  return { rig, staff, text, html, rows: async (query = '') => JSON.parse(await text(query)).targets };
}

const PRIVATE_WORDS = /StaffOnly|Burglary|Locksmith|Safe|Cellar|>Private</;
const marked = (html) => [...html.matchAll(/>([^<>]+) <span class="private">/g)].map(([, text]) => text);
const uptimeIn = (html, name) => new RegExp(`<td>${name}</td><td>([\\d.]+)%`).exec(html)?.[1];

test('the HTML has the targets, words and figures of the default page', async () => {
  const { rig, html } = await busyMonth();
  const report = await html();
  expect(report).not.toMatch(PRIVATE_WORDS);
  expect(report).not.toMatch(/Berry|Bread|Mould/);
  expect(report).toMatch(/Worms.*WormsWords.*Pruning/s);
  expect(report).toContain('<strong>Maintenance</strong>');
  for (const id of ['Apple', 'Common'])
    expect(Number(uptimeIn(report, id))).toBe(rig.api('target', id).uptime['30d']);
  expect(await html('public=true')).toBe(report);
});

test('with public targets chosen, the HTML has each as its public page shows it', async () => {
  const { rig, html } = await busyMonth();
  const report = await html('target=Common&target=Berry');
  expect(report).not.toMatch(PRIVATE_WORDS);
  expect(report).toContain('MouldWords');
  expect(uptimeIn(report, 'Common')).toBe('100');
  expect(Number(uptimeIn(report, 'Berry'))).toBe(rig.api('target', 'Berry', '', 'admin').uptime['30d']);
});

test('the HTML has everything if that is asked for, and marks what is private', async () => {
  const { html } = await busyMonth();
  const everything = ['Burglary', 'Cellar', 'Locksmith', 'Safe', 'StaffOnly'];
  expect(marked(await html('private=true')).sort()).toEqual(everything);
  expect(marked(await html('target=Safe&target=Apple'))).toEqual(['Safe', 'Burglary', 'Locksmith']);
});

test('JSON and CSV have all targets, and say what is private', async () => {
  const { rows, text } = await busyMonth();
  const all = await rows();
  expect(all.map(({ id }) => id)).toEqual(TARGETS);
  expect(all[0]).toMatchObject({ incidents: [{ private: false }], maintenance: [{ private: false }] });
  expect(all[1]).toMatchObject({
    private: false,
    down_seconds: 120,
    incidents: [{ title: 'StaffOnly', private: true }],
    maintenance: [{ title: 'Locksmith', private: true }],
  });
  const csv = parse(await text('format=csv'), { columns: true });
  expect(csv.filter((row) => row.private === 'true').map(({ id }) => id)).toEqual(['Cellar', 'Safe']);
});

test.each(['json', 'csv'])('public gives the view of the default page as %s', async (format) => {
  const { text } = await busyMonth();
  const report = await text(`public=true&format=${format}`);
  expect(report).toContain('Common');
  expect(report).not.toMatch(PRIVATE_WORDS);
  expect(report).not.toContain('Berry');
});

test('a target that becomes public has automatic titles for what was written while it was private', async () => {
  const { rig, html } = await busyMonth();
  rig.configure({ page: {}, targets: PAGES_CONFIG.targets.map((target) => ({ ...target, public: true })) });
  rig.refresh();
  expect(await html()).toContain('Safe outage');
  expect(await html()).not.toMatch(/Burglary|Locksmith/);
  expect(marked(await html('private=true'))).toContain('Burglary');
});

test('an incident that was posted to the page without any of its targets is listed', async () => {
  const { rig, html } = await busyMonth();
  const incident = { title: 'Bakery', message: '.', targets: { Bread: 'down' }, pages: ['default'] };
  await rig.call('POST /incidents', incident);
  expect(await html()).toContain('Bakery');
  expect(await html()).not.toContain('Bread');
});

test('a correction is listed only on the pages whose figures it changed', async () => {
  const { rig, staff, rows, html } = await busyMonth();
  await rig.call(`DELETE /incidents/${staff.id}`);
  const correctionsOn = async (query) => (await rows(`target=Common&${query}`))[0].corrections;
  expect(await correctionsOn('page=staff')).toMatchObject([{ kind: 'down_removed', private: true }]);
  expect(await correctionsOn('public=true')).toEqual([]);
  expect(await html()).not.toContain('Corrections');
});

test("the console's printable report follows the same rules", async () => {
  const { rig } = await busyMonth();
  const printed = async (search) => {
    const query = new URLSearchParams(`format=html&${search}`);
    return String((await screen.download({ adminService: rig.adminService, query })).variants.identity.body);
  };
  expect(await printed('')).toContain('Worms');
  expect(await printed('')).not.toMatch(PRIVATE_WORDS);
  expect(marked(await printed('private=true'))).toContain('Safe');
  expect(await printed('month=2026-03&quarter=2026-Q1')).toContain('2026-01-01 to 2026-03-31');
});
