import { existsSync } from 'node:fs';
import { parseRedisAddress } from '@/checkers/db/redis-session';
import { messageOf, OperatorError } from '@/lib/base/core/errors';
import { HUB } from '@/lib/base/core/locations';
import { hintFor } from '@/lib/base/fields/suggest';
import { createLog } from '@/lib/base/host/logger';
import { loadConfig } from '@/lib/data/config/load';
import { locationName, type ClusterConfig } from '@/lib/data/config/sections/cluster';
import type { RedisSettings } from '@/lib/domain/cluster/link';
import { Probe } from '@/lib/domain/cluster/probe';
import type { CommonOptions } from './options';
import { stopSignal } from './run-service';

const VARIABLE = 'STATUSPAGE_REDIS_URL';
/** These keys belong under `cluster`. We also read them at the top level, so that there they cause an error. */
const MISPLACED = ['redis_url', 'tls'];

function assertLocation(location: string, known: readonly string[]): void {
  const [issue] = locationName().safeParse(location).error?.issues ?? [];
  if (issue) throw new OperatorError(`--location ${issue.message}`, 2);
  if (location === HUB)
    throw new OperatorError(`"${HUB}" is the machine that has the page. Give a probe another location.`, 2);
  if (known.length > 0 && !known.includes(location))
    throw new OperatorError(`The config has no location "${location}". ${hintFor(location, known)}`, 2);
}

function settingsOf({ redis_url: written, tls }: Partial<ClusterConfig>, file: string): RedisSettings {
  const redis_url = process.env[VARIABLE]?.trim() || written;
  if (!redis_url)
    throw new OperatorError(
      `A probe needs the Redis URL. Set $${VARIABLE}, or cluster.redis_url in ${file}.`,
      2,
    );
  try {
    parseRedisAddress(redis_url);
  } catch (error) {
    throw new OperatorError(`$${VARIABLE} ${messageOf(error)}`, 2);
  }
  return { redis_url, tls };
}

export async function probe({ config: file, logLevel }: CommonOptions, location: string): Promise<void> {
  const stopped = stopSignal();
  const cluster: Partial<ClusterConfig> = existsSync(file)
    ? loadConfig(file, { only: ['cluster', ...MISPLACED] }).cluster
    : {};
  assertLocation(location, cluster.locations ?? []);
  const settings = settingsOf(cluster, file);
  const log = await createLog(logLevel);
  log.info({ location }, `Running checks for the location ${location}`);
  const running = new Probe(location, settings, log);
  await stopped;
  await running.stop();
  log.info({}, 'Stopped');
}
