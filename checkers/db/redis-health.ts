// Health checks beyond PING, which Redis still answers when it is unusable. If the account or a proxy refuses one of
// these commands, that does not count as a failure.
import { randomUUID } from 'node:crypto';
import slotOf from 'cluster-key-slot';
import type { Redis } from 'ioredis';
import type { z } from 'zod';
import { messageOf } from '@/lib/base/core/errors';
import type { Address } from '@/lib/base/fields/address';
import { choice } from '@/lib/base/fields/values';
import { Failure } from '@/lib/io/net/failure';
import { clusterNodes } from './redis-cluster';
import { explainRedis } from './redis-session';

const SLOTS = 16_384;
const WRITES_REFUSED = /^(OOM|NOREPLICAS|MISCONF|READONLY)/;
/** A key that does not exist on any server. */
const ABSENT_KEY = `statuspage:${randomUUID()}`;

type Fields = Partial<Record<string, string>>;

async function fieldsOf(client: Redis, ...command: [string, ...string[]]): Promise<Fields> {
  const text = String(await client.call(...command).catch(() => ''));
  return Object.fromEntries([...text.matchAll(/^(\w+):(.*)$/gm)].map(([, name, value]) => [name, value]));
}

async function assertSlotsServed(client: Redis): Promise<void> {
  const { cluster_state, cluster_slots_assigned, cluster_slots_fail } = await fieldsOf(
    client,
    'CLUSTER',
    'INFO',
  );
  const unserved = SLOTS - Number(cluster_slots_assigned) + Number(cluster_slots_fail);
  if (unserved > 0)
    throw new Failure(
      `The Redis Cluster does not serve ${unserved} of its ${SLOTS} slots. Bring back the masters that have failed, or run "redis-cli --cluster fix".`,
    );
  if (cluster_state === 'fail')
    throw new Failure(
      'The Redis Cluster is down: this node cannot reach most of the masters. Bring them back.',
    );
}

const keysBySlot = new Map<number, string>();

/** A nonexistent key in `slot`. A cluster node evaluates a write only if the key is in one of its own slots. */
function absentKeyIn(slot: number): string {
  let key = keysBySlot.get(slot);
  for (let tag = 0; !key; tag++) if (slotOf(`${tag}`) === slot) key = `{${tag}}${ABSENT_KEY}`;
  keysBySlot.set(slot, key);
  return key;
}

/** With XX and a key that does not exist, SET is refused as any write would be, and otherwise changes nothing. */
async function writeRefusal(client: Redis, key: string, info: Fields): Promise<string | undefined> {
  try {
    await client.set(key, '', 'XX');
    return undefined;
  } catch (error) {
    if (WRITES_REFUSED.test(messageOf(error))) return explainRedis(error).message;
    const isFull = Number(info.maxmemory) > 0 && Number(info.used_memory) > Number(info.maxmemory);
    return isFull && info.maxmemory_policy === 'noeviction'
      ? 'Redis is out of memory, and so refuses writes. Raise maxmemory, or delete keys.'
      : undefined;
  }
}

/** Throws if Redis is down. Resolves to a reason if Redis is degraded. */
export async function evaluateRedis(client: Redis, server: Address): Promise<string | undefined> {
  const info = await fieldsOf(client, 'INFO');
  // An account that may not ask for INFO may still ask the cluster.
  if (info.cluster_enabled !== '0') await assertSlotsServed(client);
  if (info.master_link_status === 'down')
    return `The replica has no link to its master at ${info.master_host}:${info.master_port}, so its data is old. Check the master.`;
  if (info.role !== 'master') return undefined;
  if (info.cluster_enabled !== '1') return writeRefusal(client, ABSENT_KEY, info);
  const slot = (await clusterNodes(client, server)).find(({ isMyself }) => isMyself)?.slot;
  return slot === undefined || slot >= SLOTS ? undefined : writeRefusal(client, absentKeyIn(slot), info);
}

export function expectRoleKey(): z.ZodType<'master' | 'replica' | undefined> {
  return choice(['master', 'replica'], { primary: 'master', slave: 'replica' }).optional();
}

export async function assertRole(client: Redis, expected: string | undefined): Promise<void> {
  if (!expected) return;
  const role = String((await client.role())[0]).replace('slave', 'replica');
  if (role !== expected) throw new Failure(`Expected a ${expected}, but it is a ${role}.`);
}
