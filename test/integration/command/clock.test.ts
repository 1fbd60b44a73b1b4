import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { wrongClock } from '../../support/clock';
import { serveFile } from '../../support/command';
import { serveInOutage } from '../../support/outage-drill';

/** While the clock is wrong, one outage ends and another begins. That one ends under the right clock. */
async function expectToOutlastJump(app, { jump, correct }) {
  const startedAt = Date.now();
  await jump();
  await expect.poll(app.subjects).toContain('NOTICE: The clock has jumped');
  app.old.status = 200;
  await expect.poll(app.subjects).toContain('RECOVERY: Old');
  app.fresh.status = 500;
  await expect.poll(app.subjects).toContain('DOWN: New');
  const right = await correct();
  await expect.poll(() => right.stderr).toContain('The clock is right again');
  app.fresh.status = 200;
  await expect
    .poll(() => app.subjects().slice(1))
    .toEqual(['NOTICE: The clock has jumped', 'RECOVERY: Old', 'DOWN: New', 'RECOVERY: New']);
  await expect.poll(right.statuses).toEqual({ Old: 'up', New: 'up' });

  const database = new Database(app.database, { readonly: true });
  for (const table of ['outages', 'incidents', 'spans']) {
    const end = table === 'incidents' ? 'resolved_at' : 'ended_at';
    for (const { from, to } of database
      .prepare(`SELECT started_at AS "from", ${end} AS "to" FROM ${table}`)
      .all()) {
      expect(from).toBeGreaterThan(startedAt - 120_000);
      expect(to).toBeGreaterThan(from);
      expect(to).toBeLessThan(Date.now() + 10_000);
    }
  }
  database.close();
  const [latest] = (await right.json('/api/v1/targets/New/results')).results;
  expect(Math.abs(Date.parse(latest.at ?? latest.checked_at) - Date.now())).toBeLessThan(60_000);
}

test('one start with the clock ten years ahead gives one NOTICE, and leaves no date in the future', async () => {
  const app = await serveInOutage();
  let running = app;
  const restart = async (options) => {
    await running.stop();
    return (running = await serveFile(app.file, [], options));
  };
  await expectToOutlastJump(app, { jump: () => restart({ env: wrongClock('+10y').env }), correct: restart });
});

test('the same when the clock jumps while we run', async () => {
  const clock = wrongClock('+0');
  const app = await serveInOutage({}, { env: clock.env });
  await expectToOutlastJump(app, { jump: () => clock.set('+10y'), correct: () => (clock.set('+0'), app) });
});
