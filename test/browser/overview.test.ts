import { expect, test } from 'vitest';
import { accessibilityFaults, PHONE, textOf, visit } from '../support/browser';
import { ADMIN, serve } from '../support/command';
import { until } from '../support/files';

const targets = Array.from({ length: 120 }, (_, index) => ({
  name: `Line ${index}`,
  group: `Region ${Math.floor(index / 20)}`,
  type: 'manual',
}));
const app = await serve({ server: { admin: ADMIN }, targets });
const declare = (impacts) =>
  app.call('POST /incidents', { title: 'Trouble', message: 'We know.', targets: impacts });
await until(async () => (await app.text('/')).includes('All systems operational'));
await declare({ 'Line 30': 'degraded', 'Line 115': 'down' });

const affected = (page) => page.locator('section', { hasText: 'Affected now' });

test('a page of over 100 services shows problems first, and its groups open without JavaScript', async () => {
  const page = await visit(app.url, { javaScriptEnabled: false });
  expect(await affected(page).getByRole('link').allInnerTexts()).toEqual(['Line 115', 'Line 30']);
  expect((await page.locator('#folds summary').allInnerTexts()).join(' ')).toMatch(
    /^Region 5\s+Outage: 1 of 20\s+Region 1\s+Degraded: 1 of 20\s+Region 0\s+Operational/,
  );
  expect(await page.locator('details[open]').count()).toBe(2);
  expect(await textOf(page, 'details ul')).toMatch(/^Line 115\s+Outage\s+Line 100\s+Operational/);
  await page.getByText('Region 0').click();
  await page.getByRole('link', { name: 'Line 10', exact: true }).click();
  expect(await textOf(page, 'h1')).toBe('Line 10');
});

test('an opened group has bars, a search finds any service, and both outlast a change', async () => {
  const page = await visit(app.url, PHONE);
  await page.getByText('Region 2').click();
  // Two affected services, their two groups, and the one that was opened.
  await expect.poll(() => page.getByRole('slider').count()).toBe(62);
  expect(await accessibilityFaults(page)).toEqual([]);

  await declare(Object.fromEntries(targets.slice(40, 52).map(({ name }) => [name, 'down'])));
  await page.getByText('And 4 more, which come first below.').waitFor();
  expect(await textOf(page, 'details[open] summary')).toMatch(/Region 2\s+Outage: 12 of 20/);

  const search = page.getByRole('searchbox', { name: 'Find a service' });
  await search.fill(' line 77');
  expect(await page.locator('section', { has: search }).getByRole('link').allInnerTexts()).toEqual([
    'Line 77',
  ]);
  await search.fill('nothing');
  await page.getByText('No service matches.').waitFor();
  expect([page.errors, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([[], 390]);
});
