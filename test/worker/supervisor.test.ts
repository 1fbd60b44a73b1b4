import { expect, test } from 'vitest';
import { Supervisor } from '@/lib/worker/supervisor';
import { tempFile } from '../support/files';
import { memoryLog } from '../support/rig';

const CRASHES_ON_REQUEST = `const { parentPort, workerData } = require('node:worker_threads');
  parentPort.postMessage({ healthy: workerData.config !== undefined });
  parentPort.on('message', ({ type }) => { if (type === 'stop') process.exit(); throw new Error('boom'); });`;

test('a worker that dies is unhealthy until it has been restarted with the latest config', async () => {
  const log = memoryLog();
  const supervisor = new Supervisor(tempFile('worker.cjs', CRASHES_ON_REQUEST), {}, log);
  await supervisor.started;
  expect(supervisor.figures().healthy).toBe(false);
  supervisor.configure({});
  await expect.poll(() => supervisor.figures().healthy).toBe(true);
  supervisor.configure({});
  await expect.poll(() => supervisor.figures().healthy).toBe(false);
  await expect.poll(() => supervisor.figures().healthy).toBe(true);
  await supervisor.stop();
  expect(log.lines.filter((line) => line.includes('boom'))).toHaveLength(2);
});
