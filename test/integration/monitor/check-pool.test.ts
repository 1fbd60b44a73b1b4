import { availableParallelism } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { runCheck } from '@/checkers/run';
import { loadConfig } from '@/lib/config/load';
import { CheckPool, threadsFor } from '@/lib/monitor/check-pool';
import { serve } from '../../support/command';
import { tempFile, writeConfig } from '../../support/files';
import { serveHttp } from '../../support/net';
import { fake, memoryLog } from '../../support/rig';

const targetsOf = (targets, more = {}) => loadConfig(writeConfig({ ...more, targets })).targets;

function poolOf(count, source = undefined) {
  const log = memoryLog();
  const pool = new CheckPool(log, source && tempFile('thread.cjs', source));
  onTestFinished(() => pool.stop());
  pool.resize(count);
  return { pool, log };
}

test.each([
  [50, {}, 16, 0],
  [100, {}, 16, 1],
  [100, {}, 1, 0],
  [1000, {}, 2, 1],
  [1000, {}, 16, 5],
  [10_000, {}, 64, 8],
  [1000, { locations: ['far'] }, 16, 0],
])('%i checks a second with %j on %i cores get %i threads', (count, more, cores, threads) => {
  expect(threadsFor(Array(count).fill({ interval_ms: 1000, ...more }), cores)).toBe(threads);
});

test('on any thread a check has the same result, with its secrets masked', async () => {
  const { url } = await serveHttp((request, response) => {
    if (request.url !== '/hang') response.writeHead(request.url === '/up' ? 200 : 500).end();
  });
  const targets = targetsOf([
    { name: 'Up', type: 'http', url: `${url}/up` },
    { name: 'Down', type: 'http', url: `${url}/down?token=hunter2hunter2` },
    { name: 'Hangs', type: 'http', url: `${url}/hang`, timeout: '300ms' },
  ]);
  const { pool } = poolOf(3);
  const verdicts = async (run) =>
    (await Promise.all(targets.map(run))).map(({ at, latencyMs, ...rest }) => rest);
  const threaded = await verdicts((target) => pool.run(target));
  expect(threaded).toEqual(await verdicts(runCheck));
  expect(threaded.map(({ status }) => status)).toEqual(['up', 'down', 'down']);
  expect(JSON.stringify(threaded)).not.toContain('hunter2');
});

/** It answers with its id, and crashes or hangs when the address says so. */
const STAND_IN = `const { parentPort, threadId } = require('node:worker_threads');
  parentPort.on('message', (requests) => parentPort.postMessage(requests.map(([id, { options: { addr } }]) => {
    if (addr.startsWith('crash')) throw new Error('boom');
    while (addr.startsWith('hang'));
    return [id, { status: 'up', detail: threadId }];
  })));`;

test('targets are spread over the threads, and each keeps to one', async () => {
  const { pool } = poolOf(3, STAND_IN);
  const targets = targetsOf(Array.from({ length: 30 }, (_, index) => fake(`T${index}`)));
  const threadIds = () => Promise.all(targets.map(async (target) => (await pool.run(target)).detail));
  const first = await threadIds();
  expect([new Set(first).size, await threadIds()]).toEqual([3, first]);

  const underWay = threadIds();
  pool.resize(1);
  pool.tick();
  expect([await underWay, new Set(await threadIds()).size]).toEqual([first, 1]);
});

test.each([
  ['Crash', 0, 'error: A check thread failed: boom'],
  ['Hang', 60, 'error: A check thread hangs, and is replaced'],
])('%s: its checks are no data, never down, and the next get a new thread', async (name, ticks, line) => {
  const { pool, log } = poolOf(1, STAND_IN);
  const [bad, good] = targetsOf([fake(name), fake('Good')]);
  const results = Promise.all([pool.run(bad), pool.run(good)]);
  for (let count = 0; count < ticks; count++) pool.tick();
  expect((await results).map(({ status }) => status)).toEqual(['unknown', 'unknown']);
  expect([(await pool.run(good)).status, log.lines.at(-1)]).toEqual(['up', line]);
});

test('the service starts a thread when a reload brings many checks, and records what it finds', async () => {
  const { url } = await serveHttp((request, response) =>
    response.writeHead(request.url === '/7' ? 500 : 200).end(),
  );
  const targets = Array.from({ length: 100 }, (_, index) => ({
    name: `T${index}`,
    type: 'http',
    url: `${url}/${index}`,
  }));
  const app = await serve({ targets: targets.slice(0, 1) });
  expect(app.stderr).not.toContain('Threads');
  app.rewrite({ targets });
  await expect
    .poll(app.statuses)
    .toEqual(Object.fromEntries(targets.map(({ name }) => [name, name === 'T7' ? 'down' : 'up'])));
  expect(app.stderr.includes('Threads for checks: 1')).toBe(availableParallelism() > 1);
  expect(await app.stop()).toBe(0);
});
