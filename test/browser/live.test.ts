import { expect, test } from 'vitest';
import { englishTranslator } from '@/lib/base/i18n/translator';
import { iconOf, PHONE, textOf, visit } from '../support/browser';
import { serveFile } from '../support/command';
import { daysAgo, serveShop } from '../support/shop';

const formatDate = (date) => englishTranslator().date('day', date).replace(',', ',?');
const app = await serveShop();
const OUTAGE_DAY = new RegExp(
  `${formatDate(daysAgo(10))}\\s+Outage\\s+2 hr\\s+Uptime\\s+91.66%\\s+Payments outage`,
);
const barOf = (page) => page.getByRole('slider', { name: /^Payments/ });
const tooltipOf = (page) => () => textOf(page, '[data-tooltip]');

/** The middle of the outage's day, in a bar that shows `days`. */
async function outagePoint(page, days) {
  const { width, height } = await barOf(page).boundingBox();
  return { position: { x: (width * (days - 10.5)) / days, y: height / 2 } };
}

test("a day's tooltip opens under the pointer, and its incident can be clicked", async () => {
  const page = await visit(app.url);
  await barOf(page).hover(await outagePoint(page, 90));
  await expect.poll(tooltipOf(page)).toMatch(OUTAGE_DAY);
  await page.locator('[data-tooltip]').getByRole('link', { name: 'Payments outage' }).click();
  await page.getByRole('heading', { level: 1, name: 'Payments outage' }).waitFor();
  expect(page.errors).toEqual([]);
});

test('the keyboard walks the days, and Escape closes the tooltip', async () => {
  const page = await visit(app.url);
  await barOf(page).waitFor();
  await page.getByRole('link', { name: 'Payments', exact: true }).focus();
  for (const key of ['Tab', ...Array(10).fill('ArrowLeft')]) await page.keyboard.press(key);
  await expect.poll(tooltipOf(page)).toMatch(OUTAGE_DAY);
  expect(await barOf(page).getAttribute('aria-valuetext')).toMatch(/Outage 2 hr, Uptime 91.66%$/);
  await page.keyboard.press('Home');
  await expect.poll(tooltipOf(page)).toMatch(new RegExp(`${formatDate(daysAgo(89))}\\s+No data`));
  await page.keyboard.press('Escape');
  await page.locator('[data-tooltip]').waitFor({ state: 'detached' });
});

test('a phone shows 30 days, and a tap opens one', async () => {
  const page = await visit(app.url, PHONE);
  expect(await textOf(page)).toMatch(/30 days ago\s+99.7[12]% uptime/);
  await barOf(page).tap(await outagePoint(page, 30));
  await expect.poll(tooltipOf(page)).toMatch(OUTAGE_DAY);
  await page.locator('h1').tap();
  await page.locator('[data-tooltip]').waitFor({ state: 'detached' });
});

test('a refresh keeps the focus, an open tooltip and an open section', async () => {
  const page = await visit(`${app.url}/service/Payments`, { clock: true });
  await page.getByText(/days? with problems/).click();
  await barOf(page).focus();
  for (const key of Array(10).fill('ArrowLeft')) await page.keyboard.press(key);
  await page.locator('[data-tooltip] a.underline').waitFor();
  await page.keyboard.press('Tab');
  const madeAt = () => page.locator('main').getAttribute('data-settings');
  const before = await madeAt();
  await expect.poll(() => page.clock.fastForward(30_000).then(madeAt)).not.toBe(before);
  expect([
    await textOf(page, ':focus'),
    await page.locator('details[open]').count(),
    await barOf(page).getAttribute('aria-valuenow'),
  ]).toEqual(['Payments outage', 1, '79']);
});

test('page, title and icon follow the status without a reload, and say so when they are stale', async () => {
  const page = await visit(app.url, { clock: true });
  await barOf(page).waitFor();
  const afterRefresh = async () => {
    await page.clock.fastForward(30_000);
    return [await page.title(), await iconOf(page), (await textOf(page, '[role=status]')).trim()];
  };
  const calm = ['2 of 3 services operational · Acme status', '/icons/up.svg', ''];
  await expect.poll(afterRefresh).toEqual(calm);
  app.payments.status = 500;
  await expect.poll(afterRefresh).toEqual(['Payments is down · Acme status', '/icons/down.svg', '']);
  expect([await textOf(page, 'h1'), page.errors]).toEqual(['Payments is down', []]);

  await app.stop();
  const notice = expect.stringMatching(/may be out of date.*refresh since .*\d\d:\d\d/);
  await expect.poll(afterRefresh).toEqual(['Not updating · Acme status', '/icons/unknown.svg', notice]);
  app.payments.status = 200;
  await serveFile(app.file);
  await expect.poll(afterRefresh).toEqual(calm);
  expect(page.loads).toBe(1);
});
