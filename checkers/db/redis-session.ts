import { unescape } from 'node:querystring';
import type { AbstractConnector, Redis } from 'ioredis';
import type { z } from 'zod';
import type { Checker } from '@/checkers/checker';
import { codeOf, messageOf } from '@/lib/base/core/errors';
import { formatAddress, hostOf, parseAddress, type Address } from '@/lib/base/fields/address';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, integer, rawText } from '@/lib/base/fields/values';
import { connect } from '@/lib/io/net/connect';
import type { Deadline } from '@/lib/io/net/deadline';
import { explain, Failure } from '@/lib/io/net/failure';
import { MAX_ANSWER_BYTES } from '@/lib/io/net/limits';
import { startTls, type Handshake } from '@/lib/io/net/tls/handshake';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { tlsKey } from '@/lib/io/net/tls/settings';
import { guardSocket } from './socket-guard';

const DEFAULT_PORT = 6379;

export interface RedisServer extends Address {
  username: string;
  password: string;
  db: number;
  tls: Handshake | false;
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
    host: hostOf(url),
    port: Number(url.port) || DEFAULT_PORT,
    // As for redis-cli, a lone word before the @ is the password.
    username: url.password ? unescape(url.username) : '',
    password: unescape(url.password || url.username),
    db: Number(url.pathname.slice(1)),
    tls: url.protocol === 'rediss:' && {},
  };
}

/** The keys of every check that has a Redis address. */
export const redisKeys = (baseDir: BaseDir) =>
  ({
    addr: checkedText(parseRedisAddress),
    username: rawText().optional(),
    password: rawText().optional(),
    db: integer(0, 2 ** 31 - 1).optional(),
    tls: tlsKey(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof redisKeys>;

export const redisTarget = {
  load: loadRedis,
  address: ({ addr }) => formatAddress(parseRedisAddress(addr)),
  validate({ addr, tls }, report) {
    if (tls === false && parseRedisAddress(addr).tls) report('tls', 'cannot be off for a rediss:// address.');
  },
} satisfies Partial<Checker<Options>>;

export function redisServerOf(options: Options): RedisServer {
  const written = parseRedisAddress(options.addr);
  return {
    ...written,
    username: options.username || written.username,
    password: options.password || written.password,
    db: options.db ?? written.db,
    tls: options.tls || written.tls,
  };
}

/** Matched by the start of the server's error message. */
const REASONS: [start: RegExp, reason: string][] = [
  [/^(WRONGPASS|ERR invalid password)/, 'Redis refused the password. Check it, and the username.'],
  [/^NOAUTH/, 'Redis asks for a password. Set one in the address, or with the password key.'],
  [/^ERR (AUTH <password> called|Client sent AUTH)/, 'Redis has no password. Remove ours.'],
  [/^NOPERM/, 'This user may not do that. Allow it in its ACL.'],
  [/^DENIED/, 'Redis is in protected mode. Give it a password.'],
  [/^LOADING/, 'Redis is still loading its data. Wait for it.'],
  [/^MASTERDOWN/, 'The replica has lost its master, and serves nothing. Check the master.'],
  [/^MISCONF/, 'Redis cannot save to its disk, and so refuses writes. Check its disk and its log.'],
  [/^OOM/, 'Redis is out of memory, and so refuses writes. Raise maxmemory, or delete keys.'],
  [
    /^NOREPLICAS/,
    'Redis has fewer replicas than min-replicas-to-write, and so refuses writes. Check its replicas.',
  ],
  [/^READONLY/, 'Redis refuses writes, although it calls itself a master. Check where the address leads.'],
  [/^CLUSTERDOWN/, 'The Redis Cluster is down. Bring back the masters that have failed.'],
  [/^BUSY /, 'Redis is busy with a script. End it with SCRIPT KILL.'],
  [/^ERR max number of clients/, 'Redis has no connection to spare. Close some, or raise maxclients.'],
  [/^ERR (DB index|SELECT)/, 'Redis has no such database. Correct db, or remove it.'],
];

export function isReplyError(error: unknown): boolean {
  return error instanceof Error && error.name === 'ReplyError';
}

export function explainRedis(error: unknown): Failure {
  const message = messageOf(error);
  if (/^(Protocol error|Unknown RESP type|Maximum call stack)/.test(message))
    return new Failure("The server's answer is not Redis. Check the port.");
  if (/^(Connection is closed|Stream isn't writeable)/.test(message) || codeOf(error) === 'ECONNRESET')
    return new Failure(
      'The server closed the connection without an answer. Check the port, and set "tls: true" if it needs TLS.',
    );
  if (!isReplyError(error)) return explain(error);
  const [, reason = 'Redis reported an error. Look in its log.'] =
    REASONS.find(([start]) => start.test(message)) ?? [];
  return new Failure(`${reason} It said: ${message}`);
}

/** ioredis allocates an array as soon as a reply announces its length, so a few bytes could exhaust our memory. */
function listCounter(): (chunk: Buffer) => void {
  let entries = 0;
  let unfinished = '';
  return (chunk) => {
    const lines = (unfinished + chunk.toString('latin1')).split('\n');
    unfinished = lines.pop() ?? '';
    for (const line of lines) if (/^[*%~>|]/.test(line)) entries += Math.abs(parseInt(line.slice(1))) || 0;
    if (entries > MAX_ANSWER_BYTES) throw new RangeError('More entries than bytes');
  };
}

/** Runs `work` on one logged-in connection, and never reconnects. */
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
  async function runQueries(): Promise<Value> {
    await client.connect();
    const { username, password, db } = server;
    if (username || password) await client.call('AUTH', username ? [username, password] : [password]);
    if (db !== 0) await client.select(db);
    return work(client);
  }
  return Promise.race([runQueries(), broken]).catch((error: unknown) => {
    throw explainRedis(error);
  });
}
