import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { run } from '../../support/command';
import { writeConfig } from '../../support/files';
import { fake, Rig } from '../../support/rig';

const FORMULA = '=SUM(A1);"x"\n@b';
// Berlin's March 2025 has a day of 23 hours. The first outage crosses the local midnight that begins the month.
const targets = [
  fake('Shop'),
  fake(FORMULA, { id: '-1', addr: 'formula.test:1', public: false }),
  fake('Gone'),
];
const rig = new Rig(
  { page: { timezone: 'Europe/Berlin' }, scheduler: { interval: '1h' }, targets },
  '2025-02-28T20:00:00Z',
);
rig.feed(['Shop', 'Gone'], 'u', '1h');
rig.configure({ targets: targets.slice(0, 2) });
rig.feed('Shop', `xxxxx${'u'.repeat(100)}xxuxu`, '1h');
rig.wait('10h');
rig.feed('Shop', `xxxx${'u'.repeat(621)}`, '1h');
const march = rig.api('days', 'Shop', 'days=40').days.filter(({ date }) => date.startsWith('2025-03'));
const report = (...args) => run(['report', ...args, '-c', rig.file]);
const rows = async (...args) => JSON.parse((await report(...args, '--format', 'json')).stdout);

test("a month is cut in the page's zone, and its figures are those of the page", async () => {
  const [shop, unseen, ...rest] = await rows('--month', '2025-03');
  const sum = (key) => march.reduce((total, day) => total + day[key], 0);
  const hours = (count) => count * 3600;
  expect(shop).toMatchObject({
    coverage: 98.65,
    incidents: Array(3).fill({ title: 'Shop outage' }),
    id: 'Shop',
    name: 'Shop',
    uptime: 98.77,
    down_seconds: hours(9),
    unknown_seconds: hours(10),
    outages: 3,
    longest_outage_seconds: hours(4),
  });
  expect([march.length, sum('down_seconds'), sum('unknown_seconds')]).toEqual([31, hours(9), hours(10)]);
  expect([unseen, rest]).toMatchObject([{ uptime: null, unknown_seconds: hours(743), outages: 0 }, []]);
});

test('a range includes both its days, and a removed target that was watched then', async () => {
  expect(await rows('--from', '2025-02-28', '--to', '2025-03-01')).toMatchObject([
    { down_seconds: 5 * 3600, outages: 1 },
    { id: '-1' },
    { name: 'Gone', uptime: 100 },
  ]);
  expect((await rows('--from', '2025-03-01', '--to', '2025-03-01'))[0].uptime).toBe(march[0].uptime);
});

test('the HTML is one file, about the chosen targets alone', async () => {
  const { stdout } = await report('--month', '2025-03', '--target', 'Shop', '--format', 'html');
  expect([stdout.match(/Shop outage/g).length, /SUM|src=|href=/.test(stdout)]).toEqual([3, false]);
  expect(await report('--target', 'Shpo')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "Shop"?'),
  });
});

test('the HTML has private and removed targets only if they are asked for', async () => {
  const html = async (...args) => (await report('--quarter', '2025-Q1', '--format', 'html', ...args)).stdout;
  expect(await html()).toContain('Shop outage');
  expect(await html()).not.toMatch(/SUM|Gone/);
  expect(await html('--private')).toMatch(/@b <span class="private">.*Gone/s);
  expect(await html('--target', 'Gone')).toContain('<td>Gone</td>');
});

test('the JSON is a list of targets, each with the overall uptime', async () => {
  expect(await rows('--month', '2025-03')).toMatchObject([
    { private: false, overall_uptime: 98.77 },
    { private: true, overall_uptime: 98.77 },
  ]);
});

test('a formula stays text in the CSV, and a name is one line in the table', async () => {
  const csv = parse((await report('--month', '2025-03', '--format', 'csv')).stdout, { columns: true });
  expect(csv).toMatchObject([
    { uptime: '98.77', down_seconds: '32400' },
    { id: "'-1", name: `'${FORMULA}`, uptime: '' },
  ]);
  expect((await report('--month', '2025-03')).stdout).toMatch(
    /^2025-03-01 to 2025-03-31, in Europe\/Berlin\n\n.*\nShop +98.77% +9 h +10 h +3 +4 h +98.65%\n=SUM.* @b \(Private\) +No data .*\nOverall +98.77% +9 h .*\n$/,
  );
});

test.each([
  [['--month', '2025-13'], /--month must be a month/],
  [['--from', '2025-02-30'], /--from must be a date/],
  [['--from', '2025-03-02', '--to', '2025-03-01'], /must not be after/],
  [['--to', '2025-03-01'], /needs --from/],
  [['--month', '2025-03', '--from', '2025-03-01'], /cannot be used with/],
  [['--quarter', '2025-Q0'], /--quarter must be a year and Q1 to Q4/],
  [['--quarter', '2025-Q1', '--month', '2025-03'], /--quarter cannot be used with --month/],
  [['--public', '--private'], /--public cannot be used with --private/],
  [['--month', '2999-01'], /has not begun/],
])('%j is a usage error', async (args, message) => {
  expect(await report(...args)).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
});

describe('without the secrets in the environment', () => {
  /** Has an incident that was written for a page with a password. */
  async function htmlAfter(edit, env = {}) {
    const config = {
      server: { basic_auth: { user: 'guest', password: 'pass' } },
      targets: [fake('Shop'), fake('Blog', { group: 'Words' }), fake('Vault', { public: false })],
    };
    const shop = new Rig(config, '2025-03-10T12:00:00Z');
    shop.feed(['Shop', 'Blog', 'Vault'], 'uu');
    await shop.call('POST /incidents', { title: 'For guests', message: '.', targets: { Shop: 'down' } });
    const file = writeConfig({ ...config, ...edit(config) }, shop.folder);
    return run(['report', '--month', '2025-03', '--format', 'html', '-c', file], { env });
  }
  const withSecretTarget = ({ targets: all }) => ({
    targets: all.map((target) => ({ ...target, addr: '${ADDRESS}' })),
  });

  test('a page whose access is not known is taken for public', async () => {
    const edit = () => ({ server: { basic_auth: { user: 'guest', password: '${PASSWORD}' } } });
    expect((await htmlAfter(edit, { PASSWORD: 'pass' })).stdout).toContain('For guests');
    const { stdout, stderr } = await htmlAfter(edit);
    expect(stdout).toContain('Shop outage');
    expect(stdout).not.toMatch(/For guests|Vault/);
    expect(stderr).toBe('');
  });

  test('the database says which targets are public', async () => {
    const { stdout } = await htmlAfter(withSecretTarget);
    expect(stdout).toMatch(/Shop.*Blog.*For guests/s);
    expect(stdout).not.toContain('Vault');
  });

  test('targets that the page selects by group are left out, with a warning', async () => {
    const page = { show: { targets: ['Shop'], groups: ['Words'] } };
    const { stdout, stderr } = await htmlAfter((config) => ({ page, ...withSecretTarget(config) }));
    expect(stdout).toContain('<td>Shop</td>');
    expect(stdout).not.toMatch(/Blog|Vault/);
    expect(stderr).toContain('page.show');
  });
});

test('without a database it says so, rather than report nothing', async () => {
  expect(await run(['report', '-c', writeConfig({ targets })])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('does not exist'),
  });
});
