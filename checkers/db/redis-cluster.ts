import type { Redis } from 'ioredis';
import { messageOf } from '@/lib/base/core/errors';
import { formatAddress, type Address } from '@/lib/base/fields/address';
import type { Deadline } from '@/lib/io/net/deadline';
import { isReplyError, withRedis, type RedisServer } from './redis-session';

export interface ClusterNode extends Address {
  isMyself: boolean;
  /** The node's first hash slot. Undefined for a replica, and for a master without slots. */
  slot: number | undefined;
}

/** A node that has met no other does not know its own address, and leaves the host empty. */
function addressIn(text: string, { host }: Address): Address {
  const [, named, port] = /^(.*):(\d+)$/.exec(text) ?? [];
  return { host: named && named !== '?' ? named : host, port: Number(port) };
}

/** Empty if the server is not part of a cluster, or refuses the command. */
export async function clusterNodes(client: Redis, server: Address): Promise<ClusterNode[]> {
  const table = await client.call('CLUSTER', 'NODES').catch((error: unknown) => {
    if (isReplyError(error)) return '';
    throw error;
  });
  return String(table)
    .split('\n')
    .filter(Boolean)
    .map((line) => {
      const [, address = '', flags = '', , , , , , slots = ''] = line.split(' ');
      const slot = /^\d/.test(slots) ? parseInt(slots) : undefined;
      return { ...addressIn(address.replace(/@.*/, ''), server), isMyself: flags.includes('myself'), slot };
    });
}

/** One server, or all nodes of its cluster. Connects to each further node when that node is first needed. */
export class RedisNodes {
  private readonly others = new Map<string, Promise<Redis>>();

  constructor(
    readonly first: Redis,
    readonly server: RedisServer,
    private readonly deadline: Deadline,
  ) {}

  /** Runs a command about one key on the node that has it. */
  async run<Value>(command: (client: Redis) => Promise<Value>): Promise<Value> {
    try {
      return await command(this.first);
    } catch (error) {
      const owner = /^MOVED \d+ (\S+)/.exec(messageOf(error))?.[1];
      if (!owner) throw error;
      return command(await this.at(addressIn(owner, this.server)));
    }
  }

  /** The nodes that store keys. */
  async masters(): Promise<Redis[]> {
    const nodes = (await clusterNodes(this.first, this.server)).filter(({ slot }) => slot !== undefined);
    if (nodes.length === 0) return [this.first];
    return Promise.all(nodes.map(async (node) => (node.isMyself ? this.first : this.at(node))));
  }

  private at({ host, port }: Address): Promise<Redis> {
    const { server, deadline } = this;
    // Nodes are announced by address, and often share a certificate for the name that the operator wrote.
    const tls = server.tls && { acceptedNames: [server.tls.server_name ?? server.host, host], ...server.tls };
    const name = formatAddress({ host, port });
    const client =
      this.others.get(name) ??
      withRedis({ ...server, host, port, tls }, deadline, (opened) => Promise.resolve(opened));
    this.others.set(name, client);
    return client;
  }
}
