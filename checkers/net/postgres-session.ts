import type { Socket } from 'node:net';
import { userInfo } from 'node:os';
import type { Client } from 'pg';
import type { z } from 'zod';
import { codeOf, messageOf } from '@/lib/core/errors';
import { formatAddress, type Address } from '@/lib/schema/address';
import { checkedText, MAX_FILE_BYTES, rawText } from '@/lib/schema/fields';
import type { BaseDir, Checker, OptionsOf } from '../checker';
import { connect, connectToPath } from './connect';
import type { Deadline } from './deadline';
import { guardSocket } from './driver';
import { Failure } from './failure';
import { readPem } from './pem';
import { mapCertificates, parsePostgresDsn, withAbsolutePaths, type PostgresDsn } from './postgres-dsn';
import { planTls, type TlsPlan } from './postgres-tls';
import type { Ask, Row } from './sql-query';
import { tlsKey } from './tls';

const BOOLEAN_TYPE = 16;
const WRONG_PASSWORD = '28P01';
const NO_TLS_HERE = 'The server does not support SSL connections';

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
  validate({ dsn, tls }, report) {
    const { sslmode } = parsePostgresDsn(dsn);
    const contradicts = tls
      ? sslmode === 'disable'
      : tls === false && /^(require|verify)/.test(sslmode ?? '');
    if (contradicts) report('tls', `contradicts sslmode=${sslmode} in the dsn. Keep one of the two.`);
  },
} satisfies Partial<Checker<Options>>;

function explainPostgres(error: unknown): unknown {
  const message = messageOf(error);
  if (error instanceof Error && 'severity' in error) return new Failure(`PostgreSQL answered: ${message}`);
  if (message === NO_TLS_HERE)
    return new Failure('The server does not offer TLS, which sslmode or tls requires.');
  if (message.startsWith('There was an error establishing an SSL')) {
    return new Failure("The server's answer is not PostgreSQL. Check the port.");
  }
  return /^Connection terminated|not queryable/.test(message)
    ? new Failure('The server closed the connection without a complete answer.')
    : error;
}

async function logIn(
  socket: Socket,
  ssl: TlsPlan[number],
  dsn: PostgresDsn,
  options: Options,
): Promise<Client> {
  const { default: pg } = await import('pg');
  const { settings } = dsn;
  const user = settings.user ?? userInfo().username;
  const searchPath =
    settings.search_path && `-c search_path=${settings.search_path.replace(/[\\ ]/g, '\\$&')}`;
  // pg insists on connecting the socket itself, and ours is connected already.
  socket.connect = () => {
    process.nextTick(() => socket.emit('connect'));
    return socket;
  };
  guardSocket(socket, 'PostgreSQL');
  // Each field is given, since pg fills gaps from PG* variables and from ~/.pgpass.
  const client = new pg.Client({
    stream: () => socket,
    host: (ssl && ssl.host) || '127.0.0.1',
    ssl,
    user,
    database: settings.dbname ?? user,
    application_name: settings.application_name ?? 'statuspage',
    options: [settings.options, searchPath].filter(Boolean).join(' '),
    enableChannelBinding: settings.channel_binding !== 'disable',
    password() {
      const password = options.password || settings.password;
      if (password) return password;
      throw new Failure('PostgreSQL asks for a password. Set one in the dsn, or with the password key.');
    },
    types: {
      getTypeParser: (type: number) => (value: string) =>
        type === BOOLEAN_TYPE ? `${value === 't'}` : value,
    },
  });
  client.on('error', () => undefined);
  client.connection.once('sslconnect', () => guardSocket(client.connection.stream, 'PostgreSQL'));
  await client.connect();
  return client;
}

function dial({ host, port }: Address, deadline: Deadline): Promise<Socket> {
  return host.startsWith('/')
    ? connectToPath(`${host}/.s.PGSQL.${port}`, deadline)
    : connect({ host, port }, deadline);
}

/** As psql does: the next host when one cannot be reached, and the other TLS mode when one is turned away. */
async function open(options: Options, deadline: Deadline): Promise<Client> {
  const dsn = parsePostgresDsn(options.dsn);
  const errors: unknown[] = [];
  for (const server of dsn.servers) {
    for (const ssl of planTls(server.host, dsn, options.tls)) {
      let socket;
      try {
        socket = await dial(server, deadline);
        return await logIn(socket, ssl, dsn, options);
      } catch (error) {
        errors.push(error);
        if (!socket) break;
        socket.destroy();
        if (error instanceof Failure || codeOf(error) === WRONG_PASSWORD) throw error;
      }
    }
  }
  throw errors.find((error) => messageOf(error) !== NO_TLS_HERE) ?? errors[0];
}

/** Runs `work` in one transaction on a connection of its own. Booleans come as `true` and `false`. */
export async function withPostgres<Value>(
  options: Options,
  deadline: Deadline,
  work: (ask: Ask) => Promise<Value>,
): Promise<Value> {
  try {
    const client = await open(options, deadline);
    deadline.own({ destroy: () => void client.end().catch(() => undefined) });
    deadline.waitingFor = 'the query to finish';
    const ask: Ask = async (text, values) => {
      // Several statements give several results.
      const results = [await client.query<Row>({ text, values, rowMode: 'array' })].flat();
      return results.at(-1)?.rows ?? [];
    };
    // A server does not notice that we left while it runs a query, so it gets our deadline too.
    // SET LOCAL, because a pooler hands the session on to others.
    await ask(`BEGIN; SET LOCAL statement_timeout = ${Math.ceil(deadline.remainingMs()) + 100}`);
    const value = await work(ask);
    await ask('COMMIT');
    return value;
  } catch (error) {
    throw explainPostgres(error);
  }
}
