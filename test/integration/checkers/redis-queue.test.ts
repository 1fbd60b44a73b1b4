import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { afterEach, expect, test, vi } from 'vitest';
import { atEnd } from '../../support/cleanup';
import { startRedis } from '../../support/databases';
import { check, until } from '../../support/files';

const { addr, port } = await startRedis();
const connection = { host: '127.0.0.1', port };
const closedAtEnd = (client) => (atEnd(() => client.close()), client);
const queueNamed = (name, options = {}) => closedAtEnd(new Queue(name, { connection, ...options }));
const startWorker = (name, work = async () => undefined) =>
  closedAtEnd(new Worker(name, work, { connection }));
const ask = (queue, keys = {}) => check({ type: 'redis_queue', addr, queue, max_wait: '5m', ...keys });

afterEach(() => vi.restoreAllMocks());

async function inTenMinutes(work) {
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 600_000);
  return work().finally(() => clock.mockRestore());
}

test.each([
  ['plain', {}],
  ['prioritised', { priority: 3 }],
  ['delayed', { delay: 200 }],
])('a %s job is down while the workers are stopped, and up once one runs', async (name, options) => {
  const queue = queueNamed(name);
  await queue.add('job', {}, options);
  await queue.add('next week', {}, { delay: 7 * 86_400_000 });
  expect((await ask(name)).status).toBe('up');
  expect(await inTenMinutes(() => ask(name))).toMatchObject({
    reason: expect.stringMatching(/^A due job has waited (9|10) min.*: the workers are stopped or behind\.$/),
    detail: `1 waiting in bull:${name}, 0 active, 1 delayed, 0 failed`,
  });
  startWorker(name);
  await until(async () => (await queue.getCompletedCount()) === 1);
  expect((await inTenMinutes(() => ask(name))).status).toBe('up');
});

test('failing workers are down past fail_threshold, and a retried job waits from when we see it', async () => {
  const queue = queueNamed('failing');
  await queue.addBulk(Array.from({ length: 11 }, () => ({ name: 'job', data: {} })));
  const worker = startWorker('failing', () => Promise.reject(new Error('No')));
  await until(async () => (await queue.getFailedCount()) === 11);
  await worker.close();
  expect((await ask('failing')).reason).toBe('11 jobs have failed, above fail_threshold (10).');
  expect((await inTenMinutes(() => ask('failing', { failed_window: '5m' }))).status).toBe('up');
  await queue.retryJobs();
  expect((await inTenMinutes(() => ask('failing'))).reason).toBeNull();
  expect((await ask('failing', { max_waiting: 10 })).reason).toBe(
    '11 jobs are waiting, above max_waiting (10).',
  );
});

test('a paused queue says so, and a wrong prefix does not look healthy', async () => {
  const queue = queueNamed('mail', { prefix: '{shop}' });
  await queue.add('job', {});
  await queue.pause();
  expect((await inTenMinutes(() => ask('mail', { prefix: '{shop}' }))).reason).toContain(
    'the queue is paused',
  );
  expect(await ask('mail')).toMatchObject({
    status: 'unknown',
    reason: expect.stringContaining('no BullMQ queue at bull:mail'),
  });
});

test("a list's wait is read from a Sidekiq job, or else counted from when we first saw it", async () => {
  const client = new Redis(connection);
  atEnd(() => client.disconnect());
  await client.lpush(
    'queue:default',
    JSON.stringify({ enqueued_at: Date.now() / 1000 - 600 }),
    JSON.stringify({ enqueued_at: Date.now() }),
  );
  expect((await ask('default', { kind: 'list', prefix: 'queue:' })).reason).toMatch(/has waited 10 min/);
  await client.rpush('celery', 'first', 'second');
  expect((await ask('celery', { kind: 'list' })).status).toBe('up');
  expect((await inTenMinutes(() => ask('celery', { kind: 'list' }))).status).toBe('down');
  await client.del('celery');
  expect((await inTenMinutes(() => ask('celery', { kind: 'list' }))).detail).toBe('0 waiting in celery');
});

function client() {
  const redis = new Redis(connection);
  atEnd(() => redis.disconnect());
  return redis;
}

test('with no limit set, a job that has waited an hour is degraded', async () => {
  const queue = queueNamed('unlimited');
  await queue.add('job', {}, { timestamp: Date.now() - 55 * 60_000 });
  const look = () => ask('unlimited', { max_wait: undefined });
  expect((await look()).status).toBe('up');
  expect(await inTenMinutes(look)).toMatchObject({
    status: 'degraded',
    reason: expect.stringContaining('set max_wait'),
  });
  expect((await inTenMinutes(() => ask('unlimited', { max_wait: '2h' }))).status).toBe('up');
});

test('a list under a wrong prefix is no data, until we have seen it', async () => {
  const redis = client();
  const look = () => ask('reports', { kind: 'list', prefix: 'rq:' });
  await redis.rpush('weeklyreports', 'another queue');
  expect((await look()).status).toBe('up');
  await redis.rpush('rq:queue:reports', 'job');
  expect(await look()).toMatchObject({
    status: 'unknown',
    reason: expect.stringContaining('rq:queue:reports'),
  });
  await redis.rpush('rq:reports', 'job');
  await look();
  await redis.del('rq:reports');
  expect((await look()).status).toBe('up');
});

test("Celery's tasks count whatever their priority, and other programs' lists do not", async () => {
  const redis = client();
  for (const priority of [3, 6, 9]) await redis.rpush(`tasks\x06\x16${priority}`, 'a', 'b');
  await redis.rpush('tasks:4', JSON.stringify({ properties: { delivery_tag: 'c' } }));
  await redis.rpush('tasks:5', 'of another program');
  await redis.set('tasks:6', 'no list');
  expect((await ask('tasks', { kind: 'list' })).detail).toBe('7 waiting in tasks');
});

test('a job whose delay was changed waits from when it became due', async () => {
  const queue = queueNamed('moved');
  const job = await queue.add('job', {}, { delay: 60_000, timestamp: Date.now() - 3_600_000 });
  await job.changeDelay(3_600_000);
  await job.promote();
  expect((await ask('moved')).status).toBe('up');
  expect((await inTenMinutes(() => ask('moved'))).reason).toMatch(/has waited 10 min/);
});
