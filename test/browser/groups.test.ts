import { expect, test } from 'vitest';
import { accessibilityFaults, PHONE, textOf, visit } from '../support/browser';
import { ADMIN, serve } from '../support/command';
import { until } from '../support/files';

const app = await serve({
  server: { admin: ADMIN },
  page: { groups: { Platform: { folded: true, description: 'What the shop runs on' } } },
  targets: [
    { name: 'Website', group: 'Shop', type: 'manual' },
    ...['Database', 'Search'].map((name) => ({ name, group: 'Platform', type: 'manual' })),
  ],
});
await until(async () => (await app.text('/')).includes('All systems operational'));

const shown = (page) => page.getByRole('heading', { level: 3 }).allInnerTexts();

test('a folded group shows its own status and bar, and unfolds without JavaScript', async () => {
  const page = await visit(app.url, { ...PHONE, javaScriptEnabled: false });
  expect(await shown(page)).toEqual(['Website']);
  expect(await textOf(page, '[data-key=Platform]')).toMatch(
    /Platform\s+What the shop runs on\s+Operational\s+30 days ago/,
  );
  expect(await page.getByRole('img', { name: /^Platform, last 90 days/ }).count()).toBe(1);
  await page.getByRole('heading', { name: 'Platform' }).click();
  expect(await shown(page)).toEqual(['Website', 'Database', 'Search']);
  expect(await page.getByRole('img', { name: /^Platform, last 90 days/ }).count()).toBe(0);
});

test("a new problem unfolds its group, and a refresh otherwise keeps the visitor's choice", async () => {
  const page = await visit(app.url, PHONE);
  const services = () => page.locator('.group-fold').getByRole('heading', { level: 3 }).allInnerTexts();
  await page.getByRole('heading', { name: 'Shop' }).click();
  await app.call('POST /incidents', {
    title: 'Some searches fail',
    message: 'We know.',
    targets: { Search: 'partial' },
  });
  await expect.poll(services).toEqual(['Database', 'Search']);
  expect(await textOf(page, '[data-key=Platform] summary')).toContain('Partial outage: 1 of 2');
  expect(await accessibilityFaults(page)).toEqual([]);

  await page.getByRole('heading', { name: 'Platform' }).click();
  await app.call('POST /incidents/1/updates', { status: 'identified', message: 'One index is gone.' });
  await page.getByText('One index is gone.').waitFor();
  expect(await services()).toEqual([]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
});
