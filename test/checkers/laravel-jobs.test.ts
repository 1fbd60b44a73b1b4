import { beforeAll, beforeEach, expect, test } from 'vitest';
import { LARAVEL_TABLES, startPostgres } from '../support/databases';
import { check } from '../support/files';

const NOW = 'extract(epoch FROM now())::int';
let database;
const queue = (more = {}) => check({ type: 'laravel_jobs', dsn: database.dsn, ...more });
const addJob = (availableIn, reservedAgo = 'NULL', name = 'default') =>
  database.sql(
    `INSERT INTO jobs (queue, available_at, reserved_at) VALUES ('${name}', ${NOW} + ${availableIn}, ${NOW} - ${reservedAgo})`,
  );
const addFailed = (count, ago) =>
  database.sql(`INSERT INTO failed_jobs (queue, failed_at)
    SELECT 'default', now() AT TIME ZONE 'UTC' - interval '${ago}' FROM generate_series(1, ${count})`);

beforeAll(async () => {
  database = await startPostgres();
  await database.sql(`ALTER DATABASE shop SET timezone = 'Pacific/Kiritimati'`);
});
beforeEach(() => database.sql(`DROP SCHEMA public CASCADE; CREATE SCHEMA public; ${LARAVEL_TABLES}`));

test('due, delayed and reserved jobs are counted apart, and jobs for next week are not waiting', async () => {
  await Promise.all([addJob(7 * 86_400), addJob(7 * 86_400), addJob(-3600, 5)]);
  expect(await queue({ max_wait: '1m', stale_reserved: '5m' })).toMatchObject({
    status: 'up',
    detail: '0 due, 2 delayed, 1 reserved, 0 failed',
  });
});

test('it is down above fail_threshold, not at it', async () => {
  await addFailed(10, '1 day');
  expect((await queue()).status).toBe('up');
  await addFailed(1, '1 day');
  expect((await queue()).reason).toBe('11 jobs have failed, above fail_threshold (10).');
});

test("failed_window reads failed_at as UTC, whatever the database's zone", async () => {
  await Promise.all([addFailed(2, '30 minutes'), addFailed(20, '90 minutes')]);
  expect(await queue({ failed_window: '1h' })).toMatchObject({
    status: 'up',
    detail: expect.stringContaining('2 failed in the last 1h'),
  });
});

test('a stuck or waiting job is down only when its limit is set', async () => {
  await Promise.all([addJob(-1230), addJob(-5000, 1830)]);
  expect((await queue()).status).toBe('up');
  expect((await queue({ stale_reserved_minutes: 15 })).reason).toMatch(/reserved for 30 min/);
  expect((await queue({ max_wait: '10m' })).reason).toMatch(/has waited 20 min/);
});

test('queue narrows it to some queues, and its name stays text', async () => {
  await addJob(-1200, 'NULL', 'mail');
  expect((await queue({ max_wait: '1m', queue: "default' OR true --" })).status).toBe('up');
  expect((await queue({ max_wait: '1m', queue: ['default', 'mail'] })).status).toBe('down');
});

test('failed_jobs alone is enough, prefix finds renamed tables, and neither table is down', async () => {
  await database.sql('ALTER TABLE jobs RENAME TO app_jobs');
  expect(await queue()).toMatchObject({ status: 'up', detail: 'no jobs table, 0 failed' });
  expect((await queue({ prefix: 'public.app_' })).detail).toMatch(/^0 due/);
  expect((await queue({ prefix: 'other_' })).reason).toMatch(/neither other_jobs nor other_failed_jobs/);
});
