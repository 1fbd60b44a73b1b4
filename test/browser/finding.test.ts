// What a visitor needs to find out, on a phone or with a mouse, in any language.
import { describe, expect, test } from 'vitest';
import { SHIPPED_LANGUAGES } from '@/lib/base/i18n/languages';
import { PHONE, pointAtChart, textOf, visit } from '../support/browser';
import { ADMIN } from '../support/command';
import { daysAgo, serveShop, timezone } from '../support/shop';

const MINUTE = 60_000;
const NARROW = { ...PHONE, viewport: { width: 360, height: 740 } };
const app = await serveShop({ server: { admin: ADMIN } });

async function isOnFirstScreen(locator) {
  const { y, height } = await locator.first().boundingBox();
  return y >= 0 && y + height <= locator.page().viewportSize().height;
}

/** An incident of Payments that is over, so many minutes after the start of its outage ten days ago. */
function declarePast(title, fromMinute, minutes, impact) {
  const at = (minute) => new Date(app.outageAt + minute * MINUTE).toISOString();
  const times = { started_at: at(fromMinute), resolved_at: at(fromMinute + minutes) };
  return app.call('POST /incidents', { title, message: '.', targets: { Payments: impact }, ...times });
}

describe('a day', async () => {
  await declarePast('Long and slow', 200, 300, 'degraded');
  await declarePast('Four minutes', 510, 4, 'down');
  await declarePast('Ten minutes', 530, 10, 'down');
  await declarePast('Briefly slow', 560, 1, 'degraded');
  const dayPage = `/service/Payments?month=${daysAgo(10).slice(0, 7)}#day-${daysAgo(10)}`;

  async function pointAtDay(options = {}) {
    const page = await visit(app.url, options);
    const { x, y, width } = await page.getByRole('slider', { name: /^Payments/ }).boundingBox();
    const point = [x + (width * 79.5) / 90, y + 10];
    await page.mouse.move(...point);
    await page.locator('[data-tooltip] a.underline').first().waitFor();
    return { page, point };
  }

  test('lists its worst incidents first, and says how many more there are', async () => {
    const { page } = await pointAtDay();
    expect(await page.locator('[data-tooltip] a.underline').allInnerTexts()).toEqual([
      'Payments outage',
      'Ten minutes',
      'Four minutes',
      '2 more',
    ]);
  });

  test('keeps its tooltip while the mouse moves to a link, and is a link itself', async () => {
    const { page, point } = await pointAtDay();
    const { x, y } = await page.locator('[data-tooltip] a.underline').first().boundingBox();
    await page.mouse.move(x + 5, y + 5, { steps: 30 });
    expect(await textOf(page, '[data-tooltip]')).toContain('Ten minutes');
    await page.mouse.click(...point);
    await page.waitForURL(app.url + dayPage);
    expect(await textOf(page, ':target')).toContain('Briefly slow');
  });

  test('names its zone to a visitor who is in another', async () => {
    const { page } = await pointAtDay({ timezoneId: 'Asia/Kathmandu' });
    expect(await textOf(page, '[data-tooltip]')).toContain('Days are counted in');
    expect(await textOf(page, '#incidents time')).toMatch(/\d.* (GMT|UTC)/);
    const { page: local } = await pointAtDay({ timezoneId: timezone });
    expect(await textOf(local, '[data-tooltip]')).not.toContain('Days are counted in');
  });

  test('two months ago can be reached on a phone, and a day with problems is a link', async () => {
    const page = await visit(`${app.url}/service/Payments`, NARROW);
    const oldest = page.getByRole('slider', { name: '90 days ago – 60 days ago' });
    await oldest.tap({ position: { x: 2, y: 10 } });
    await expect.poll(() => page.locator('[data-tooltip] a').getAttribute('href')).toContain(daysAgo(89));
    await page.locator('h1').tap();
    await page.getByText('1 day with problems').tap();
    await page.locator('#uptime table a').tap();
    await page.waitForURL(app.url + dayPage);
  });

  test('has its outages at their true lengths in the chart of 90 days', async () => {
    const page = await visit(`${app.url}/service/Payments?range=90d`);
    const { outages } = JSON.parse(await page.locator('[data-series]').getAttribute('data-series'));
    expect(outages.map(({ from, to }) => (to - from) / MINUTE)).toEqual([120, 4, 10]);
  });
});

test('during an outage, the first screen of a phone says what, since when, and what we say', async () => {
  const targets = { Website: 'down', Payments: 'down', Archive: 'down' };
  const { body } = await app.call('POST /incidents', {
    title: 'A switch has failed',
    message: 'We are replacing it.',
    targets,
  });
  for (const path of ['/', '/service/Payments']) {
    const page = await visit(app.url + path, NARROW);
    for (const words of ['Affected: Website, Payments and Archive', 'Ongoing for', 'We are replacing it.'])
      expect([path, words, await isOnFirstScreen(page.getByText(words))]).toEqual([path, words, true]);
  }

  const page = await visit(app.url);
  await page.getByRole('link', { name: 'A switch has failed' }).focus();
  await app.call(`POST /incidents/${body.id}/updates`, { status: 'resolved', message: 'Done.' });
  await page.locator('#incidents a:focus', { hasText: 'A switch has failed' }).waitFor();
});

describe('in several languages', async () => {
  const world = await serveShop({ page: { timezone, languages: SHIPPED_LANGUAGES } });

  test('the table of days with problems fits 360 px in each', async () => {
    const page = await visit(world.url, NARROW);
    for (const language of SHIPPED_LANGUAGES) {
      await page.goto(`${world.url}/service/Payments?lang=${language}`);
      await page.locator('#uptime summary').tap();
      const { x, width } = await page.locator('#uptime table').boundingBox();
      expect([language, x >= 0 && x + width <= 360]).toEqual([language, true]);
    }
  });

  test('the labels and the tooltip of an Arabic chart are whole on a phone', async () => {
    const page = await visit(`${world.url}/service/Payments?lang=ar&range=30d`, NARROW);
    const outside = (selector) =>
      page.locator(selector).evaluateAll((all) =>
        all.flatMap((each) => {
          const { left, right, width } = each.getBoundingClientRect();
          return width > 0 && (left < 16 || right > 344) ? each.textContent : [];
        }),
      );
    expect(await outside('[data-series] > svg text')).toEqual([]);
    const chart = await pointAtChart(page);
    for (const x of [110, 180, 270]) {
      await chart.hover({ position: { x, y: 80 } });
      await page.locator('[data-series] .tooltip').waitFor();
      expect(await outside('.recharts-surface text, [data-series] .tooltip')).toEqual([]);
    }
  });

  test("an Arabic badge's letters are not spaced out, and lie inside it", async () => {
    const page = await visit(`${world.url}/badge/Payments/status.svg?lang=ar`);
    const badge = await page.locator('svg').boundingBox();
    const word = page.locator('text').last();
    const { x, width } = await word.boundingBox();
    expect(await word.getAttribute('textLength')).toBeNull();
    expect(x + width).toBeLessThan(badge.width);
  });

  test('a choice holds for the feed and for the next visit', async () => {
    const page = await visit(world.url, { locale: 'de-DE' });
    await page.getByText('Sprache: Deutsch').click();
    await page.getByRole('link', { name: 'English' }).click();
    const feed = await page.getByRole('link', { name: 'Atom' }).getAttribute('href');
    expect(await page.evaluate(async (href) => (await fetch(href)).text(), feed)).toContain(
      'Payments outage',
    );
    await page.goto(world.url, { waitUntil: 'commit' });
    await page.getByText('Language: English').waitFor();
  });

  test('the notice that the server has stopped is in view for a reader who has scrolled down', async () => {
    const page = await visit(`${world.url}/service/Payments`, { ...PHONE, clock: true });
    await page.locator('#calendar').scrollIntoViewIfNeeded();
    await world.stop();
    await page.clock.fastForward(10 * MINUTE);
    await page.getByText('This page may be out of date.').waitFor();
    expect(await isOnFirstScreen(page.getByText('This page may be out of date.'))).toBe(true);
  });
});
