import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { beforeEach, describe, expect, test } from 'vitest';
import { runCheck } from '@/checkers/run';
import { LARAVEL_TABLES, startMariadb, startPostgres, startRedis } from '../../support/databases';
import { check, problemsOf, tempFolder, targetOf } from '../../support/files';

const now = () => Math.floor(Date.now() / 1000);
const [postgres, mariadb, redis] = await Promise.all([startPostgres(), startMariadb(), startRedis()]);
await postgres.sql(`ALTER DATABASE shop SET timezone = 'Pacific/Kiritimati'`);
await mariadb.sql(`SET GLOBAL time_zone = '+13:00'`);
const file = join(tempFolder(), 'database.sqlite');

const DATABASES = {
  PostgreSQL: { ...postgres, tables: LARAVEL_TABLES, schema: 'public.' },
  MariaDB: {
    dsn: mariadb.dsn,
    sql: (text) => mariadb.sql(`USE shop; ${text}`),
    tables: LARAVEL_TABLES.replaceAll('bigserial', 'serial')
      .replaceAll('_at integer', '_at int unsigned')
      .replace('(0) without time zone', ''),
    schema: 'shop.',
  },
  SQLite: {
    dsn: `sqlite:${file}`,
    sql: (text) => new Database(file).exec(text).close(),
    tables: LARAVEL_TABLES.replaceAll('bigserial', 'integer').replace(
      'timestamp(0) without time zone',
      'datetime',
    ),
    schema: '',
  },
};

describe.each(Object.entries(DATABASES))('in %s', (_, { dsn, sql, tables, schema }) => {
  const queue = (more = {}) => check({ type: 'laravel_jobs', dsn, ...more });
  const addJob = (availableIn, reservedAgo = 'NULL', name = 'default') =>
    sql(
      `INSERT INTO jobs (queue, available_at, reserved_at) VALUES ('${name}', ${now() + availableIn}, ${now()} - ${reservedAgo})`,
    );
  const addFailed = (count, minutesAgo) => {
    const at = new Date(Date.now() - minutesAgo * 60_000).toISOString().slice(0, 19).replace('T', ' ');
    return sql(
      `INSERT INTO failed_jobs (queue, failed_at) VALUES ${Array(count).fill(`('default', '${at}')`)}`,
    );
  };
  beforeEach(() => sql(`DROP TABLE IF EXISTS jobs; DROP TABLE IF EXISTS failed_jobs; ${tables}`));

  test('due, delayed and reserved jobs are counted apart, and jobs for next week are not waiting', async () => {
    await Promise.all([addJob(7 * 86_400), addJob(7 * 86_400), addJob(-3600, 5), addJob(-1)]);
    expect(await queue({ max_wait: '5m', stale_reserved: '5m' })).toMatchObject({
      status: 'up',
      detail: '1 due, 2 delayed, 1 reserved, 0 failed',
      measure: { value: 1, unit: 'jobs due' },
    });
  });

  test('it is down above fail_threshold, not at it', async () => {
    await addFailed(10, 1440);
    expect((await queue()).status).toBe('up');
    await addFailed(1, 1440);
    expect((await queue()).reason).toBe('11 jobs have failed, above fail_threshold (10).');
  });

  test("failed_window reads failed_at as UTC, whatever the database's zone", async () => {
    await Promise.all([addFailed(2, 30), addFailed(20, 90)]);
    expect(await queue({ failed_window: '1h' })).toMatchObject({
      status: 'up',
      detail: expect.stringContaining('2 failed in the last 1h'),
    });
  });

  test('a stuck or waiting job is down only when its limit is set', async () => {
    await Promise.all([addJob(-1210), addJob(-5000, 1810)]);
    expect((await queue()).status).toBe('up');
    expect((await queue({ stale_reserved_minutes: 15 })).reason).toMatch(/reserved for 30 min/);
    expect((await queue({ max_wait: '10m' })).reason).toMatch(/has waited 20 min/);
  });

  test('queue narrows it to some queues, and its name stays text', async () => {
    await addJob(-1200, 'NULL', 'mail');
    expect((await queue({ max_wait: '1m', queue: "default\\' OR true) -- " })).status).toBe('up');
    expect((await queue({ queue: 'mial' })).detail).toMatch(/but there are jobs in mail$/);
    expect((await queue({ max_wait: '1m', queue: ['default', 'mail'] })).status).toBe('down');
  });

  test('failed_jobs alone is enough, prefix finds renamed tables, and neither table is down', async () => {
    await sql('ALTER TABLE jobs RENAME TO app_jobs');
    expect(await queue()).toMatchObject({ status: 'up', detail: '0 failed, no jobs table' });
    expect((await queue({ prefix: `${schema}app_` })).detail).toMatch(/^0 due/);
    expect((await queue({ prefix: 'other_' })).reason).toMatch(/neither other_jobs nor other_failed_jobs/);
    expect(problemsOf({ targets: [{ name: 'A', type: 'laravel_jobs', dsn, prefix: 'a"' }] })[0]).toContain(
      'prefix',
    );
  });
});

test('a table that we may not read is not taken for a missing one', async () => {
  await mariadb.sql(
    `USE shop; CREATE TABLE IF NOT EXISTS jobs AS SELECT * FROM app_jobs; CREATE USER half; GRANT SELECT ON jobs TO half`,
  );
  const { reason } = await check({
    type: 'laravel_jobs',
    dsn: `mysql://half@127.0.0.1:${mariadb.port}/shop`,
  });
  expect(reason).toMatch(/SELECT command denied.*failed_jobs/);
});

test('a SQLite file is never made or changed, and a lock on it ends at the deadline', async () => {
  const read = (path, more) => check({ type: 'laravel_jobs', dsn: `sqlite:${path}`, ...more });
  expect([(await read(`${file}2`)).reason, existsSync(`${file}2`)]).toEqual([
    expect.stringContaining('does not exist'),
    false,
  ]);
  const before = readFileSync(file);
  expect([(await read(file)).status, readFileSync(file).equals(before)]).toEqual(['up', true]);
  const writer = new Database(file).exec('BEGIN EXCLUSIVE');
  expect((await read(file, { timeout: '500ms' })).reason).toMatch(/locked/);
  writer.close();
});

describe('in Redis', () => {
  const [prefix, key] = ['shop-database-', 'shop-database-queues:default'];
  const queue = (more = {}) =>
    check({ type: 'laravel_jobs', dsn: `redis://${redis.addr}`, prefix, max_wait: '10m', ...more });
  beforeEach(() => redis.call('FLUSHALL'));

  test('every queue under the prefix is counted, and jobs for next week are not waiting', async () => {
    await redis.call('ZADD', `${key}:delayed`, now() + 7 * 86_400, 'a');
    await redis.call('ZADD', `${key}:reserved`, now() + 90, 'b');
    await redis.call(
      'RPUSH',
      `${prefix}queues:mail`,
      JSON.stringify({ createdAt: now() - 3600, delay: 3590 }),
    );
    await redis.call('RPUSH', `${prefix}queues:mail:notify`, 1);
    expect(await queue()).toMatchObject({
      status: 'up',
      detail: `1 due, 1 delayed, 1 reserved, read from ${key} and ${prefix}queues:mail`,
    });
  });

  test.each(['delayed', 'reserved'])(
    'with the workers dead and the list empty, an overdue %s job is waiting',
    async (set) => {
      await redis.call('ZADD', `${key}:${set}`, now() - 1210, 'a');
      expect(await queue()).toMatchObject({
        reason: expect.stringContaining('waited 20 min'),
        measure: { value: 1 },
      });
    },
  );

  // Each has a prefix of its own, since what a check has seen of a queue is remembered.
  function watched(name, keys = {}) {
    const list = `${name}-queues:default`;
    return {
      push: (job, at = list) => redis.call('RPUSH', at, JSON.stringify(job)),
      pop: () => redis.call('LPOP', list),
      reason: async (more = {}) => (await queue({ prefix: `${name}-`, ...keys, ...more })).reason,
    };
  }
  const yesterday = () => now() - 86_400;

  test("a listed job's wait comes from its payload, or else from when we first saw it", async () => {
    const { push, pop, reason } = watched('first');
    await push({ createdAt: now() - 1210, attempts: 0 });
    expect(await reason()).toContain('waited 20 min');
    await push({ uuid: 'older-laravel', attempts: 0 }).then(pop);
    expect(await reason({ max_wait: '1s' })).toBeNull();
    await expect.poll(() => reason({ max_wait: '1s' })).toContain('waited');
  });

  test.each([
    ['was empty', undefined],
    ['was empty and is named', 'default'],
  ])("yesterday's job that is retried into a queue that %s waits from now", async (name, named) => {
    const { push, reason } = watched(name, { queue: named });
    expect(await reason()).toBeNull();
    await push({ createdAt: yesterday(), attempts: 0 });
    expect([await reason(), await reason()]).toEqual([null, null]);
    await expect.poll(() => reason({ max_wait: '1s' })).toMatch(/waited \d s/);
  });

  test('a retried job has not waited longer than the one ahead of it, while a backlog still shows', async () => {
    const { push, pop, reason } = watched('busy');
    for (const age of [300, 86_400, 200]) await push({ createdAt: now() - age, attempts: 0 });
    expect(await reason({ max_wait: '2m' })).toContain('waited 5 min');
    await pop();
    expect(await reason({ max_wait: '2m' })).toBeNull();
    await pop();
    expect(await reason({ max_wait: '2m' })).toContain('waited 3 min');
  });

  test("Horizon's delayed job, which has no delay in it, does not wait from when it was made", async () => {
    const { push, reason } = watched('horizon');
    await push({
      createdAt: yesterday(),
      delay: null,
      attempts: 0,
      pushedAt: `${yesterday()}.1234`,
      type: 'job',
    });
    expect(await reason()).toBeNull();
  });

  test.each([
    ['default', '{default}'],
    ['{default}', 'default'],
  ])('queue: %s reads queues:%s too', async (named, stored) => {
    const { push, reason } = watched(named, { queue: named });
    await push({ createdAt: yesterday(), attempts: 0 }, `${named}-queues:${stored}`);
    expect(await reason()).toContain('waited 1 d');
  });

  test('a wrong prefix is no data, and the reason names the prefix that has queues', async () => {
    await redis.call('RPUSH', key, '{}');
    expect((await queue({ queue: 'defualt' })).detail).toMatch(/but there are jobs in "default"$/);
    for (const more of [{}, { queue: 'default' }])
      expect(await queue({ prefix: 'shop_database_', ...more })).toMatchObject({
        status: 'unknown',
        reason: expect.stringMatching(/never seen a job under the prefix "shop_database_".*"shop-database-"/),
      });
  });

  test("an empty queue that we have seen is up beside another app's, also after a restart", async () => {
    await redis.call('RPUSH', 'live-queues:default', '{}');
    await redis.call('RPUSH', 'staging-queues:default', '{}');
    const { cursor } = await queue({ prefix: 'live-' });
    await redis.call('DEL', 'live-queues:default');
    expect((await queue({ prefix: 'live-' })).status).toBe('up');
    const unseen = targetOf({ type: 'laravel_jobs', dsn: `redis://${redis.addr}`, prefix: 'old-' });
    expect((await runCheck({ ...unseen, cursor: cursor.replace('live-', 'old-') })).status).toBe('up');
  });

  test('on a large Redis, every queue is found within a few checks, and then stays counted', async () => {
    await redis.call('EVAL', "for i = 1, 60000 do redis.call('SET', 'cache:' .. i, 1) end", 0);
    for (let index = 0; index < 60; index++) await redis.call('RPUSH', `large-queues:q${index}`, '{}');
    const due = async () => (await queue({ prefix: 'large-' })).measure?.value;
    await expect.poll(due).toBe(60);
    expect([await due(), await due()]).toEqual([60, 60]);
  });

  test('with no limit set, a job that has waited an hour is degraded', async () => {
    const { push, pop } = watched('unlimited');
    const status = async () => (await queue({ prefix: 'unlimited-', max_wait: undefined })).status;
    await push({ createdAt: now() - 3700, attempts: 0 });
    expect(await status()).toBe('degraded');
    await push({ createdAt: now() - 3000, attempts: 0 }).then(pop);
    expect(await status()).toBe('up');
  });
});
