import { messageOf } from '@/lib/base/core/errors';
import { entryOf, runOnThread } from '@/lib/base/host/threads';
import type { Config } from './config';
import type { parseConfig } from './load';
import { ConfigError } from './problems';

/** An error loses its class when it crosses threads, so a `ConfigError` is returned as plain data. */
export type Parsed = { config: Config } | Pick<ConfigError, 'message' | 'inEdited'>;

/** On a thread of its own, since thousands of targets take seconds, in which no visitor would be answered. */
export async function parseInThread(...workerData: Parameters<typeof parseConfig>): Promise<Config> {
  const parsed = await runOnThread<Parsed>(entryOf('config'), workerData).catch((error: unknown) => {
    throw new ConfigError(messageOf(error));
  });
  if ('config' in parsed) return parsed.config;
  throw new ConfigError(parsed.message, parsed.inEdited);
}
