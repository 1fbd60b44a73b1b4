import type { Socket } from 'node:net';
import { userInfo } from 'node:os';
import { TLSSocket } from 'node:tls';
import type { Client } from 'pg';
import { Failure } from '@/lib/io/net/failure';
import { asUnconnected, observeLogin, type CancelKey } from './pg-internals';
import type { PostgresDsn } from './postgres-dsn';
import { guardSocket } from './socket-guard';

const BOOLEAN_TYPE = 16;

type Settings = PostgresDsn['settings'];

/** The failure to report if the DSN's settings forbid a login by `method`. */
function violationOf(method: string, isBound: boolean, settings: Settings): Failure | undefined {
  const asked = method === 'none' ? 'lets us in without a password' : `asks for a login by ${method}`;
  if (settings.channel_binding === 'require' && !isBound)
    return new Failure(
      `The server ${asked} and without channel binding, which channel_binding=require forbids. ` +
        'Use scram-sha-256 in its pg_hba.conf, or remove that setting.',
    );
  const listed = settings.require_auth?.split(',');
  const isAllowed = listed?.[0]?.startsWith('!')
    ? !listed.includes(`!${method}`)
    : (listed?.includes(method) ?? true);
  return isAllowed
    ? undefined
    : new Failure(
        `The server ${asked}, which require_auth forbids. Change its pg_hba.conf, or that setting.`,
      );
}

/**
 * Connects, and enforces `channel_binding` and `require_auth`, which pg does not. The socket is closed before pg can
 * answer a request that they forbid.
 */
async function connectStrictly(
  client: Client,
  socket: Socket,
  settings: Settings,
): Promise<CancelKey | undefined> {
  let completed = 'none';
  let isBound = false;
  let cancelKey: CancelKey | undefined;
  observeLogin(client, {
    onRequest(method, mechanisms) {
      isBound = socket instanceof TLSSocket && mechanisms.includes('SCRAM-SHA-256-PLUS');
      // SCRAM counts only once the server has proved that it knows the password too.
      if (method !== 'scram-sha-256') completed = method;
      const violation = violationOf(method, isBound, settings);
      if (violation) socket.destroy(violation);
    },
    onScramFinished: () => (completed = 'scram-sha-256'),
    onCancelKey: (key) => (cancelKey = key),
  });
  await client.on('error', () => undefined).connect();
  // A server may also end the login early, without the steps that the settings demand.
  const violation = violationOf(completed, isBound && completed === 'scram-sha-256', settings);
  if (violation) throw violation;
  return cancelKey;
}

/** Logs in over a connected socket, after any TLS handshake. The client returns booleans as `true` and `false`. */
export async function logIn(
  socket: Socket,
  settings: Settings,
  password: string | undefined,
): Promise<{ client: Client; cancelKey: CancelKey | undefined }> {
  const { default: pg } = await import('pg');
  const user = settings.user ?? userInfo().username;
  const searchPath =
    settings.search_path && `-c search_path=${settings.search_path.replace(/[\\ ]/g, '\\$&')}`;
  guardSocket(socket, 'PostgreSQL');
  // Each field is given, since pg fills gaps from PG* variables and from ~/.pgpass.
  const client = new pg.Client({
    stream: () => asUnconnected(socket),
    host: '127.0.0.1',
    ssl: false,
    sslnegotiation: 'postgres',
    user,
    database: settings.dbname ?? user,
    application_name: settings.application_name ?? 'statuspage',
    options: [settings.options, searchPath].filter(Boolean).join(' '),
    enableChannelBinding: socket instanceof TLSSocket && settings.channel_binding !== 'disable',
    password() {
      if (password) return password;
      throw new Failure('PostgreSQL asks for a password. Set one in the dsn, or with the password key.');
    },
    types: {
      getTypeParser: (type: number) => (value: string) =>
        type === BOOLEAN_TYPE ? `${value === 't'}` : value,
    },
  });
  return { client, cancelKey: await connectStrictly(client, socket, settings) };
}
