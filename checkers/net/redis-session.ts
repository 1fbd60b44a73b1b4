import { unescape } from 'node:querystring';
import type { AbstractConnector, Redis } from 'ioredis';
import { messageOf } from '@/lib/core/errors';
import { bareHost, parseAddress, type Address } from '@/lib/schema/address';
import { MAX_ANSWER_BYTES } from './body';
import { connect } from './connect';
import type { Deadline } from './deadline';
import { guardSocket } from './driver';
import { Failure } from './failure';
import { startTls, type TlsSettings } from './tls';

const DEFAULT_PORT = 6379;

interface RedisServer extends Address {
  username: string;
  password: string;
  db: number;
  tls: TlsSettings | false;
}

export function loadRedis(): Promise<typeof import('ioredis')> {
  return import('ioredis');
}

/** Reads `host:port`, `redis://` or `rediss://`. */
export function parseRedisAddress(addr: string): RedisServer {
  if (!addr.includes('://')) {
    return { ...parseAddress(addr, DEFAULT_PORT), username: '', password: '', db: 0, tls: false };
  }
  const url = URL.canParse(addr) ? new URL(addr) : null;
  if (
    !url?.hostname ||
    !/^rediss?:$/.test(url.protocol) ||
    !/^\/?\d*$/.test(url.pathname) ||
    url.search ||
    url.hash
  ) {
    throw new Error(
      'must be host:port or redis://user:password@host:port/db, with a password percent-encoded.',
    );
  }
  return {
    host: bareHost(url.hostname),
    port: Number(url.port) || DEFAULT_PORT,
    // As for redis-cli, a lone word before the @ is the password.
    username: url.password ? unescape(url.username) : '',
    password: unescape(url.password || url.username),
    db: Number(url.pathname.slice(1)),
    tls: url.protocol === 'rediss:' && {},
  };
}

function explainRedis(error: unknown): unknown {
  const message = messageOf(error);
  if (/^(WRONGPASS|ERR invalid password)/.test(message))
    return new Failure(`Redis refused the password: ${message}`);
  if (message.startsWith('NOAUTH')) return new Failure('Redis asks for a password, and none is set.');
  if (/^(Protocol error|Unknown RESP type|Maximum call stack)/.test(message))
    return new Failure("The server's answer is not Redis. Check the port.");
  if (/^(Connection is closed|Stream isn't writeable)/.test(message)) {
    return new Failure(
      'The server closed the connection without an answer. Check the port, and whether it needs TLS.',
    );
  }
  return error instanceof Error && error.name === 'ReplyError'
    ? new Failure(`Redis answered: ${message}`)
    : error;
}

/** ioredis makes room for a list as soon as its length is announced, so a few bytes could take all memory. */
function listCounter(): (chunk: Buffer) => void {
  let [entries, unfinished] = [0, ''];
  return (chunk) => {
    const lines = (unfinished + chunk.toString('latin1')).split('\n');
    unfinished = lines.pop() ?? '';
    for (const line of lines) if (/^[*%~>|]/.test(line)) entries += Math.abs(parseInt(line.slice(1))) || 0;
    if (entries > MAX_ANSWER_BYTES) throw new RangeError('More entries than bytes');
  };
}

/** Runs `work` on one logged-in connection, which is never opened again. */
export async function withRedis<Value>(
  server: RedisServer,
  deadline: Deadline,
  work: (client: Redis) => Promise<Value>,
): Promise<Value> {
  const driver = await loadRedis();
  const plain = await connect(server, deadline);
  const socket = server.tls ? await startTls(plain, server.host, server.tls, deadline) : plain;
  guardSocket(socket, 'Redis', listCounter());

  class OpenSocket extends driver.AbstractConnector {
    constructor() {
      super(0);
    }
    connect(): ReturnType<AbstractConnector['connect']> {
      return Promise.resolve(socket);
    }
  }
  const client = new driver.Redis({
    Connector: OpenSocket,
    lazyConnect: true,
    retryStrategy: () => null,
    enableReadyCheck: false,
    enableOfflineQueue: false,
    disableClientInfo: true,
    protocol: 2,
  });
  const broken = new Promise<never>((_, reject) => client.on('error', reject));

  // Logging in by hand, because ioredis only warns about a password or database that the server rejects.
  async function converse(): Promise<Value> {
    await client.connect();
    const { username, password, db } = server;
    if (username || password) await client.call('AUTH', username ? [username, password] : [password]);
    if (db !== 0) await client.select(db);
    return work(client);
  }
  return Promise.race([converse(), broken]).catch((error: unknown) => {
    throw explainRedis(error);
  });
}
