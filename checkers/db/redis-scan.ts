import type { Redis } from 'ioredis';
import { boundedCache } from '@/lib/base/core/cache';
import type { RedisNodes } from './redis-cluster';

/** Limits how many keys one check scans on each server. The next check continues from there. */
const SCAN = { rounds: 10, keysEach: 2000 };

interface FoundKeys {
  keys: string[];
  /** True if this check scanned every key. Otherwise `keys` includes keys that earlier checks found. */
  isComplete: boolean;
}

/** A search of a large server, over several checks. */
interface Progress {
  cursor: string;
  thisPass: Set<string>;
  lastPass: Set<string>;
}

const searches = boundedCache<Progress>(10_000);

async function scanServer(client: Redis, pattern: string, searchId: string): Promise<FoundKeys> {
  const search = searches.get(searchId) ?? { cursor: '0', thisPass: new Set(), lastPass: new Set() };
  const isFromStart = search.cursor === '0';
  searches.set(searchId, search);
  for (let round = 0; round < SCAN.rounds; round++) {
    // An account that may not search can still read the keys that are named.
    const reply = await client
      .scan(search.cursor, 'MATCH', pattern, 'COUNT', SCAN.keysEach)
      .catch(() => undefined);
    if (!reply) break;
    for (const key of reply[1]) search.thisPass.add(key);
    [search.cursor] = reply;
    if (search.cursor !== '0') continue;
    search.lastPass = search.thisPass;
    search.thisPass = new Set();
    return { keys: [...search.lastPass], isComplete: isFromStart };
  }
  return { keys: [...new Set([...search.lastPass, ...search.thisPass])], isComplete: false };
}

export async function findKeys(nodes: RedisNodes, pattern: string): Promise<FoundKeys> {
  const { host, port, db } = nodes.server;
  const found = await Promise.all(
    (await nodes.masters()).map((client, index) =>
      scanServer(client, pattern, [host, port, db, index, pattern].join()),
    ),
  );
  return { keys: found.flatMap(({ keys }) => keys), isComplete: found.every(({ isComplete }) => isComplete) };
}
