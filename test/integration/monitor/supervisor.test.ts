import { expect, onTestFinished, test, vi } from 'vitest';
import { Supervisor } from '@/lib/threads/worker/supervisor';
import { tempFile } from '../../support/files';
import { memoryLog } from '../../support/rig';

const CRASHES_ON_REQUEST = `const { parentPort, workerData } = require('node:worker_threads');
  parentPort.postMessage({ healthy: workerData.config !== undefined });
  parentPort.on('message', ({ type }) => { if (type === 'stop') process.exit(); throw new Error('boom'); });`;

test('a worker that dies is unhealthy until it has been restarted with the latest config', async () => {
  const log = memoryLog();
  const supervisor = new Supervisor(tempFile('worker.cjs', CRASHES_ON_REQUEST), {}, log);
  await supervisor.started;
  expect(supervisor.stats().healthy).toBe(false);
  supervisor.configure({});
  await expect.poll(() => supervisor.stats().healthy).toBe(true);
  supervisor.configure({});
  await expect.poll(() => supervisor.stats().healthy).toBe(false);
  await expect.poll(() => supervisor.stats().healthy).toBe(true);
  await supervisor.stop();
  expect(log.lines.filter((line) => line.includes('boom'))).toHaveLength(2);
});

const HANGS_ON_REQUEST = `const { parentPort } = require('node:worker_threads');
  parentPort.postMessage({ healthy: true });
  parentPort.on('message', ({ type }) => { if (type === 'stop') process.exit(); for (;;); });`;

test('a worker that hangs is unhealthy, and is then ended and replaced', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(vi.useRealTimers);
  const log = memoryLog();
  const supervisor = new Supervisor(tempFile('worker.cjs', HANGS_ON_REQUEST), {}, log);
  await supervisor.started;
  expect(supervisor.stats().healthy).toBe(true);
  supervisor.post({ type: 'retry' });
  vi.advanceTimersByTime(20_000);
  expect([supervisor.stats().healthy, log.lines]).toEqual([false, []]);
  vi.advanceTimersByTime(120_000);
  vi.useRealTimers();
  await expect.poll(() => supervisor.stats().healthy).toBe(true);
  expect(log.lines).toEqual(['error: The worker stopped, and is restarted in 1 s']);
  await supervisor.stop();
});
