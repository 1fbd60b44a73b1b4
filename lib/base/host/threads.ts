// Starts threads. Their entry points are listed in scripts/bundle.js.
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { INSTALL_ROOT } from './install';

type ThreadName = 'web' | 'worker' | 'config' | 'backup' | 'job' | 'replica';

/** Half of V8's default. With less, many checks cost a fifth more CPU. */
const YOUNG_GENERATION_MB = 24;

/** The environment before Next.js adds a `.env` file to it. A reload must read the same variables as the start did. */
const ENVIRONMENT = { ...process.env };

export function entryOf(name: ThreadName): string {
  return join(INSTALL_ROOT, 'dist', `${name}-thread.js`);
}

export function startThread(entry: string, workerData: unknown): Worker {
  return new Worker(entry, {
    workerData,
    env: ENVIRONMENT,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
}

/** Runs a thread that posts one result and ends. An error that it throws arrives without its class. */
export function runOnThread<Result>(entry: string, workerData: unknown): Promise<Result> {
  return new Promise((resolve, reject) => {
    startThread(entry, workerData)
      .once('message', resolve)
      .once('error', reject)
      .once('exit', () => reject(new Error('Its thread has stopped without a result.')));
  });
}
