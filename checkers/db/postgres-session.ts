import { once } from 'node:events';
import type { Socket } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import type { Client } from 'pg';
import type { z } from 'zod';
import type { Checker } from '@/checkers/checker';
import { SECOND_MS } from '@/lib/base/core/duration';
import { codeOf } from '@/lib/base/core/errors';
import { formatAddress, type Address } from '@/lib/base/fields/address';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, MAX_FILE_BYTES, rawText } from '@/lib/base/fields/values';
import { connect, connectToPath } from '@/lib/io/net/connect';
import { withDeadline, type Deadline, type Lookup } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { readPem, type BaseDir } from '@/lib/io/net/tls/pem';
import { tlsKey } from '@/lib/io/net/tls/settings';
import type { CancelKey } from './pg-internals';
import {
  mapCertificates,
  parsePostgresDsn,
  withAbsolutePaths,
  type PostgresDsn,
  type SessionKind,
} from './postgres-dsn';
import { logIn } from './postgres-login';
import { explainPostgres } from './postgres-reasons';
import { negotiate, NoTls, planTls, unmetSecurity, type Security } from './postgres-tls';
import type { RunQuery, SqlRow } from './sql-query';

const WRONG_PASSWORD = '28P01';
const QUERY_CANCELLED = '57014';
/** The start of a CancelRequest message: its length and its request code. */
const CANCEL_REQUEST = Buffer.from('0000001004d2162e', 'hex');
/** A query is cancelled this long before the deadline, while a pooler still knows whose it is. */
const CANCEL_AHEAD_MS = 100;
const CANCEL_AGAIN_MS = 2000;
const CANCEL_WITHIN_MS = 5 * SECOND_MS;

/** The keys of every check that talks to PostgreSQL. */
export const postgresKeys = (baseDir: BaseDir) =>
  ({
    dsn: checkedText((dsn) => withAbsolutePaths(dsn, baseDir), MAX_FILE_BYTES).transform((dsn) =>
      withAbsolutePaths(dsn, baseDir),
    ),
    password: rawText().optional(),
    tls: tlsKey(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof postgresKeys>;

export const postgresTarget = {
  load: () => import('pg'),
  address({ dsn }) {
    const { servers, settings } = parsePostgresDsn(dsn);
    return `${servers.map(formatAddress).join()}/${settings.dbname ?? ''}`;
  },
  secrets: ({ dsn }) => [parsePostgresDsn(dsn).settings.password ?? ''],
  withoutPaths: <Given extends Options>(options: Given): Given => ({
    ...options,
    dsn: mapCertificates(options.dsn, readPem),
  }),
  // Only a warning, because a config error would keep the whole service from starting.
  warn({ dsn, tls }, report) {
    const unmet = unmetSecurity(parsePostgresDsn(dsn), tls);
    if (unmet) report('dsn', `${unmet} Until then the target is not checked.`);
  },
  validate({ dsn, tls }, report) {
    const { sslmode } = parsePostgresDsn(dsn);
    const contradicts = tls
      ? sslmode === 'disable'
      : tls === false && /^(require|verify)/.test(sslmode ?? '');
    if (contradicts) report('tls', `contradicts sslmode=${sslmode} in the dsn. Keep one of the two.`);
  },
} satisfies Partial<Checker<Options>>;

interface PostgresSession {
  client: Client;
  cancel(): void;
}

async function dial({ host, port }: Address, deadline: Deadline): Promise<Socket> {
  return host.startsWith('/')
    ? connectToPath(`${host}/.s.PGSQL.${port}`, deadline)
    : connect({ host, port }, deadline);
}

/**
 * Cancels a query as psql does on Ctrl-C. A statement_timeout would need a transaction or a session, and poolers allow
 * neither.
 */
function cancelQuery(
  server: Address,
  security: Security,
  { processID, secretKey }: CancelKey,
  lookup: Lookup,
): void {
  const key = Buffer.alloc(8);
  key.writeInt32BE(processID);
  key.writeInt32BE(secretKey, 4);
  withDeadline(CANCEL_WITHIN_MS, async (deadline) => {
    deadline.lookup = lookup;
    const socket = await negotiate(await dial(server, deadline), server.host, security, deadline);
    socket.write(Buffer.concat([CANCEL_REQUEST, key]));
    await once(socket.resume(), 'close');
  }).catch(() => undefined);
}

/** Connects and logs in to one server. Like psql, tries the other TLS mode if the server rejects the first. */
async function openAt(
  server: Address,
  dsn: PostgresDsn,
  options: Options,
  deadline: Deadline,
): Promise<PostgresSession> {
  const errors: unknown[] = [];
  for (const security of planTls(server.host, dsn, options.tls)) {
    const plain = await dial(server, deadline);
    let socket: Socket | undefined;
    try {
      socket = await negotiate(plain, server.host, security, deadline);
      const { client, cancelKey } = await logIn(
        socket,
        dsn.settings,
        options.password || dsn.settings.password,
      );
      deadline.own({ destroy: () => void client.end().catch(() => undefined) });
      return { client, cancel: () => cancelKey && cancelQuery(server, security, cancelKey, deadline.lookup) };
    } catch (error) {
      errors.push(error);
      plain.destroy();
      const wasPlainAlready = security && socket === plain;
      if (wasPlainAlready || error instanceof Failure || codeOf(error) === WRONG_PASSWORD)
        throw error instanceof NoTls ? errors[0] : error;
    }
  }
  throw errors[0];
}

function queryRunnerOf(client: Client): RunQuery {
  return async (text, values) => {
    // Several statements give several results.
    const results = [await client.query<SqlRow>({ text, values, rowMode: 'array' })].flat();
    return results.at(-1)?.rows ?? [];
  };
}

/** What a server is, in the words of target_session_attrs. */
async function kindOf(client: Client, wanted: SessionKind): Promise<SessionKind> {
  if (wanted === 'any') return wanted;
  const isTrue = async (sql: string): Promise<boolean> =>
    /^(on|true)$/.test((await queryRunnerOf(client)(sql))[0]?.[0] ?? '');
  if (wanted.startsWith('read-'))
    return (await isTrue('SHOW transaction_read_only')) ? 'read-only' : 'read-write';
  return (await isTrue('SELECT pg_catalog.pg_is_in_recovery()')) ? 'standby' : 'primary';
}

/** Gives up on `work` after a share of the time that is left, so that a host that hangs leaves some for the next. */
function withinShare<Value>(work: Promise<Value>, shares: number, deadline: Deadline): Promise<Value> {
  if (shares === 1) return work;
  const timeout = new Promise<never>((_, reject) => {
    const giveUp = (): void => reject(new Failure(`We gave up waiting for ${deadline.waitingFor}.`));
    const timer = setTimeout(giveUp, deadline.remainingMs() / shares);
    deadline.own({ destroy: () => clearTimeout(timer) });
  });
  return Promise.race([work, timeout]);
}

/** The first of the DSN's hosts that lets us in, and is of the kind that it asks for. */
async function open(options: Options, deadline: Deadline): Promise<PostgresSession> {
  const dsn = parsePostgresDsn(options.dsn);
  const unmet = unmetSecurity(dsn, options.tls);
  if (unmet) throw new Failure(`The dsn ${unmet}`, { status: 'unknown' });

  const { servers, sessionKind } = dsn;
  const wanted = sessionKind === 'prefer-standby' ? 'standby' : sessionKind;
  let fallback: PostgresSession | undefined;
  let firstError: unknown;
  let wrongKind: Failure | undefined;
  for (const [index, server] of servers.entries()) {
    try {
      const shares: number = servers.length - index + (fallback ? 1 : 0);
      const session = await withinShare(openAt(server, dsn, options, deadline), shares, deadline);
      const kind = await kindOf(session.client, wanted);
      if (kind === wanted) return session;
      if (sessionKind === 'prefer-standby') fallback ??= session;
      wrongKind ??= new Failure(
        `No server is ${wanted}, as target_session_attrs asks: ${formatAddress(server)} is ${kind}. Check the replication, and the hosts in the dsn.`,
      );
    } catch (error) {
      if (codeOf(error) === WRONG_PASSWORD) throw error;
      firstError ??= error;
    }
  }
  if (fallback) return fallback;
  throw wrongKind ?? firstError;
}

/** Runs `work` on a connection of its own, and adds no SET or BEGIN statement to those of `work`. */
export async function withPostgres<Value>(
  options: Options,
  deadline: Deadline,
  work: (runQuery: RunQuery) => Promise<Value>,
): Promise<Value> {
  let isCancelled = false;
  let isRunning = true;
  try {
    const { client, cancel } = await open(options, deadline);
    deadline.waitingFor = 'the query to finish';
    // A server keeps running a query after we disconnect, so cancel the query just before the deadline.
    const leftMs = deadline.remainingMs();
    const timer = setTimeout(
      () => ((isCancelled = true), cancel()),
      Math.max(0.9 * leftMs, leftMs - CANCEL_AHEAD_MS),
    );
    deadline.own({
      destroy() {
        clearTimeout(timer);
        if (!isRunning) return;
        // On a busy machine the deadline can pass before that timer fires, and a cancel can arrive before its query.
        if (!isCancelled) cancel();
        setTimeout(cancel, CANCEL_AGAIN_MS).unref();
      },
    });
    return await work(queryRunnerOf(client)).finally(() => (isRunning = false));
  } catch (error) {
    // We cancelled the query ourselves. Wait for the deadline, so that the reason is the timeout.
    if (isCancelled && codeOf(error) === QUERY_CANCELLED) await pause(2 * CANCEL_AHEAD_MS);
    throw explainPostgres(error);
  }
}
