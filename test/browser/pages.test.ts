import { gzipSync } from 'node:zlib';
import Database from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { isolated } from '@/components/ui/chart-data';
import { accessibilityFaults, iconOf, PHONE, textOf, pointAtChart, visit } from '../support/browser';
import { serve } from '../support/command';
import { tempFile, tempFolder, until } from '../support/files';
import { rawGet, serveSwitch } from '../support/net';
import { Rig } from '../support/rig';
import { daysAgo, serveShop } from '../support/shop';

describe('during an outage', async () => {
  const app = await serveShop();
  app.payments.status = 500;
  await until(async () => (await app.statuses()).Payments === 'down');
  const paths = ['/', '/service/Payments', '/history', '/incidents', '/incidents/1', '/incidents/2'];

  test.each([
    ['light', {}],
    ['dark', PHONE],
  ])('every page is accessible in %s, fits its width, and logs no error', async (colorScheme, device) => {
    const page = await visit(app.url, { colorScheme, timezoneId: 'Asia/Kathmandu', ...device });
    for (const path of paths) {
      await page.goto(app.url + path);
      if (path.startsWith('/service')) await pointAtChart(page);
      const width = await page.evaluate(() => document.documentElement.scrollWidth);
      expect([path, await accessibilityFaults(page), width]).toEqual([path, [], page.viewportSize().width]);
    }
    expect(page.errors).toEqual([]);
    expect(page.asked.filter((url) => !url.startsWith(app.url))).toEqual([]);
    await page.goto(`${app.url}/nothing`);
    expect([await textOf(page, 'h1'), await accessibilityFaults(page)]).toEqual(['Page not found', []]);
  });

  test('the pages read whole without JavaScript', async () => {
    const page = await visit(app.url, { javaScriptEnabled: false });
    expect(await textOf(page)).toMatch(
      /Payments is down[^]*began failing[^]*Archive\s+Paused[^]*Website[^]*Operational[^]*100(\.00)?% uptime[^]*Outage[^]*99\.\d\d% uptime/,
    );
    expect(await page.getByRole('img', { name: /^Payments, last 90 days.*Outage: 1 day/ }).count()).toBe(1);
    await page.getByRole('link', { name: 'Payments', exact: true }).click();
    await page.getByText(/days? with problems/).click();
    await page.getByRole('row', { name: /2 hr – 91.66%/ }).waitFor();
    await page.getByRole('link', { name: '30d' }).click();
    expect(await textOf(page, '[aria-current=true]')).toBe('30d');
    const chart = page.getByRole('img', { name: 'Response time. Last 30 days' });
    expect([
      await chart.locator('text').allTextContents(),
      await chart.locator('path').count(),
      await chart.locator('rect').count(),
    ]).toEqual([
      expect.arrayContaining([isolated('0 ms'), expect.stringMatching(/^\u2068(1|15) \w+\u2069$/)]),
      3,
      2,
    ]);
    await page.getByRole('link', { name: 'Payments outage' }).last().click();
    expect(await textOf(page)).toMatch(/Resolved after 2 hr[^]*06:00 [^]*08:00 /);
  });

  test('the calendar leads from a month to a day to its incident, without JavaScript', async () => {
    const page = await visit(app.url, { javaScriptEnabled: false });
    await page.getByRole('link', { name: 'History', exact: true }).click();
    const months = page.getByRole('navigation', { name: 'Months' });
    await months.getByRole('link').first().waitFor();
    await months.locator(`[href*="${daysAgo(10).slice(0, 7)}"]`).click();
    await page.locator(`[href$="#day-${daysAgo(10)}"]`).click();
    await page.locator(':target').getByRole('link', { name: 'Payments outage' }).click();
    expect(page.url()).toBe(`${app.url}/incidents/1`);
  });

  test('no script runs but ours, not even one from our own origin', async () => {
    const page = await visit(app.url);
    const policy = (await app.get('/')).headers.get('content-security-policy');
    expect(policy).toMatch(/script-src( 'sha256-[^']+'){2};.*style-src 'self' 'sha256-[^']+';/);
    for (const script of [
      { content: '(self.__next_f=self.__next_f||[]).push([0])' },
      { url: `${app.url}/embed.js` },
    ])
      await expect(page.addScriptTag(script)).rejects.toThrow();
  });

  test("with JavaScript, times are in the visitor's zone", async () => {
    const page = await visit(`${app.url}/incidents/1`, { timezoneId: 'Asia/Kathmandu' });
    const clock = new Date(app.outageAt + 345 * 60_000).toISOString().slice(11, 16);
    await expect.poll(() => textOf(page)).toContain(`${clock} GMT+5:45`);
  });

  test('recharts is loaded only when a chart is pointed at, shows values, zooms, and draws each range', async () => {
    const page = await visit(app.url);
    const loadedRecharts = async () => {
      const scripts = await Promise.all(
        page.asked.filter((url) => url.endsWith('.js')).map((url) => rawGet(url)),
      );
      return scripts.some(({ text }) => text.includes('recharts'));
    };
    expect(await loadedRecharts()).toBe(false);
    await page.getByRole('link', { name: 'Website', exact: true }).click();
    await page.locator('[data-series]').waitFor();
    expect(await loadedRecharts()).toBe(false);
    const chart = await pointAtChart(page);
    expect(await loadedRecharts()).toBe(true);
    await chart.hover({ position: { x: 400, y: 60 } });
    await expect.poll(() => textOf(page, '.tooltip')).toMatch(/Median\s+20 ms\s+95th percentile\s+20 ms/);
    const ticks = () => page.locator('.recharts-xAxis-tick-labels text').allTextContents();
    const whole = await ticks();
    await page
      .getByRole('slider', { name: 'Drag to zoom' })
      .first()
      .dragTo(chart, { targetPosition: { x: 600, y: 230 }, steps: 3 });
    await expect.poll(ticks).not.toEqual(whole);
    await page.getByRole('link', { name: '1y' }).click();
    await page.getByRole('application', { name: 'Response time. Last 12 months' }).waitFor();
    expect([new URL(page.url()).search, page.errors]).toEqual(['?range=1y', []]);
  });
});

test('an empty page says so', async () => {
  const app = await serve({ targets: [] });
  const page = await visit(app.url);
  expect([await textOf(page, 'h1'), await accessibilityFaults(page)]).toEqual([
    'No services are listed yet',
    [],
  ]);
  await page.getByRole('link', { name: 'History', exact: true }).click();
  await page.getByText('No incidents in this month.').waitFor();
});

test('a page that cannot be rendered blames itself and not the services', async () => {
  const app = await serveShop();
  new Database(app.database).exec('ALTER TABLE spans RENAME TO lost').close();
  const page = await visit(`${app.url}/service/Website`, { colorScheme: 'dark' });
  expect(await textOf(page)).toMatch(/cannot be shown[^]*says nothing about the services/);
  expect(await accessibilityFaults(page)).toEqual([]);
});

test("the branding keys apply, and the operator's text stays text", async () => {
  const folder = tempFolder();
  tempFile('logo.svg', '<svg xmlns="http://www.w3.org/2000/svg" width="20" height="10"/>', folder);
  tempFile('extra.css', 'h1 { text-transform: uppercase }', folder);
  const odd = '</script><script>alert(1)</script><img src=x>';
  const page = { description: odd, logo: 'logo.svg', favicon: 'logo.svg', custom_css: 'extra.css' };
  const app = await serve(
    {
      server: { brand_name: odd },
      page: { ...page, home_url: 'https://shop.test/', accent_color: '#aa0066' },
      targets: [{ name: odd, group: odd, description: odd, type: 'http', url: (await serveSwitch()).url }],
    },
    { folder },
  );
  await expect.poll(app.statuses).toEqual({ [odd]: 'up' });
  const tab = await visit(app.url);
  expect((await textOf(tab, 'body')).split(odd)).toHaveLength(6);
  expect([await textOf(tab, 'h1'), await iconOf(tab)]).toEqual(['ALL SYSTEMS OPERATIONAL', '/brand/favicon']);
  expect(await tab.locator('img').evaluateAll((all) => all.map((image) => image.naturalWidth))).toEqual([20]);
  expect(await app.text('/')).toMatch(/<img [^>]*width="64" height="32"/);
  expect(await tab.evaluate(() => getComputedStyle(document.body).borderTopColor)).toBe('rgb(170, 0, 102)');
  expect(await tab.getByRole('link', { name: 'Website' }).getAttribute('href')).toBe('https://shop.test/');
  await tab.getByRole('heading', { level: 3 }).getByRole('link').click();
  await tab.getByRole('heading', { level: 1, name: odd }).waitFor();
  expect(tab.errors).toEqual([]);
});

test('with 50 services and many outages, the page is at most 14 KB, a visit 60 KB, and nothing shifts', async () => {
  const { url } = await serveSwitch();
  const targets = Array.from({ length: 50 }, (_, index) => ({
    name: `Service ${index}`,
    group: `Group ${index % 6}`,
    description: `What service number ${index} does`,
    type: 'http',
    url: `${url}/${index}`,
  }));
  const rig = new Rig({ scheduler: { interval: '12h' }, targets });
  for (const [index, { name }] of targets.entries()) {
    rig.now = Date.now() - 91 * 86_400_000;
    const trouble = (step) => ['xx', 'dd'][(step * step + index * 7) % 23] ?? 'uu';
    rig.feed(name, Array.from({ length: 90 }, (_, step) => trouble(step)).join(''), '12h');
  }
  rig.close();
  const app = await serve({ targets }, { folder: rig.folder });
  expect((await app.text('/')).match(/Outage: \d+ days?/g).length).toBeGreaterThan(20);
  const page = await visit(app.url, { ...PHONE, timezoneId: 'Asia/Kathmandu' });
  await page.getByText(/Last checked.*ago/).waitFor();
  const { loaded, shift } = await page.evaluate(async () => {
    await document.fonts.ready;
    const observer = new PerformanceObserver(() => undefined);
    observer.observe({ type: 'layout-shift', buffered: true });
    const entries = [
      ...performance.getEntriesByType('navigation'),
      ...performance.getEntriesByType('resource'),
    ];
    return {
      loaded: entries.map(({ name, encodedBodySize }) => [
        /\.(js|css|woff2|svg)$/.exec(name)?.[1] ?? 'html',
        encodedBodySize,
      ]),
      shift: observer.takeRecords().reduce((sum, { value }) => sum + value, 0),
    };
  });
  const sizes = Object.fromEntries(loaded.toReversed());
  expect([sizes.css, sizes.woff2 > 0, shift]).toEqual([undefined, true, 0]);
  expect(sizes.html).toBeLessThanOrEqual(14_000);
  expect(sizes.js).toBeLessThanOrEqual(10_000);
  expect(Object.values(sizes).reduce((sum, bytes) => sum + bytes)).toBeLessThanOrEqual(60_000);
  expect(gzipSync(await app.text('/')).length).toBeLessThanOrEqual(20_000);
});
