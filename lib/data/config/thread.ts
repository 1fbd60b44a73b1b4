// The entry point of the thread that parses a config.
import { parentPort, workerData } from 'node:worker_threads';
import { parseConfig } from './load';
import type { Parsed } from './parse-in-thread';
import { ConfigError } from './problems';

function parsed(): Parsed {
  try {
    return { config: parseConfig(...(workerData as Parameters<typeof parseConfig>)) };
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return { message: error.message, inEdited: error.inEdited };
  }
}

parentPort?.postMessage(parsed());
