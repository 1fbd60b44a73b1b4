// The entry point of the thread that parses a config. A config with errors ends the thread with that error.
import { parentPort, workerData } from 'node:worker_threads';
import { parseConfig } from './load';

parentPort?.postMessage(parseConfig(...(workerData as Parameters<typeof parseConfig>)));
