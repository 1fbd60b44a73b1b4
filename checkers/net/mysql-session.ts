import type { Socket } from 'node:net';
import type { Connection } from 'mysql2';
import type { z } from 'zod';
import { SECOND_MS } from '@/lib/core/duration';
import { codeOf, messageOf } from '@/lib/core/errors';
import { formatAddress } from '@/lib/schema/address';
import { checkedText, rawText } from '@/lib/schema/fields';
import type { BaseDir, Checker, OptionsOf } from '../checker';
import { connect, connectToPath } from './connect';
import type { Deadline } from './deadline';
import { guardSocket } from './driver';
import { Failure } from './failure';
import { parseMysqlDsn, type MysqlDsn } from './mysql-dsn';
import type { Ask, Row } from './sql-query';
import { startTls, tlsKey, type TlsSettings } from './tls';

/** The keys of every check that talks to MySQL or MariaDB. */
export const mysqlKeys = (baseDir: BaseDir) =>
  ({
    dsn: checkedText(parseMysqlDsn),
    password: rawText().optional(),
    tls: tlsKey(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof mysqlKeys>;

export const mysqlTarget = {
  load: () => import('mysql2'),
  address({ dsn }) {
    const server = parseMysqlDsn(dsn);
    return `${server.socket ?? formatAddress(server)}/${server.database}`;
  },
  validate({ dsn, tls }, report) {
    const { sslMode } = parseMysqlDsn(dsn);
    if (sslMode && tls !== undefined && (sslMode === 'disabled') !== (tls === false))
      report('tls', `contradicts ssl-mode=${sslMode.toUpperCase()} in the dsn. Keep one of the two.`);
  },
} satisfies Partial<Checker<Options>>;

function tlsOf({ sslMode }: MysqlDsn, tls: Options['tls']): TlsSettings | false {
  if (sslMode === 'required') return { verify: Boolean(tls && tls.ca_file), ...tls };
  return tls ?? (sslMode === 'verify_identity' && {});
}

/** The parts of mysql2's connection that its own `startTLS` uses. */
interface Internals {
  stream: Socket;
  packetParser: { execute(bytes: Buffer): void };
  startTLS(done: (error?: unknown) => void): void;
}

/** mysql2's own handshake resumes sessions, and does not compare a certificate with an IP address. */
function replaceHandshake(connection: Connection, host: string, tls: TlsSettings, deadline: Deadline): void {
  const internals = connection as unknown as Internals;
  internals.startTLS = (done) => {
    startTls(internals.stream.removeAllListeners('data'), host, tls, deadline).then(
      (secure) => {
        guardSocket(secure, 'MySQL');
        internals.stream = secure
          .on('data', (bytes: Buffer) => internals.packetParser.execute(bytes))
          .on('error', (error) => connection.emit('error', error));
        done();
      },
      (error: unknown) => connection.emit('error', error),
    );
  };
}

function bitsOf(bytes: Buffer | null): string | null {
  return bytes && `${BigInt(`0x0${bytes.toString('hex')}`)}`;
}

function explainMysql(error: unknown): unknown {
  const code = codeOf(error);
  if (code === 'PROTOCOL_CONNECTION_LOST')
    return new Failure('The server closed the connection without a complete answer. Check the port.');
  if (error instanceof RangeError) return new Failure("The server's answer is not MySQL. Check the port.");
  if (code === 'HANDSHAKE_NO_SSL_SUPPORT')
    return new Failure('The server does not offer TLS, which ssl-mode or tls requires.');
  return error instanceof Error && 'sqlMessage' in error
    ? new Failure(`MySQL answered: ${messageOf(error)}`)
    : error;
}

/** A server does not notice that we left while it runs a query, so it gets our deadline too. */
async function limitStatements(ask: Ask, deadline: Deadline): Promise<void> {
  const limitMs = Math.ceil(deadline.remainingMs()) + 100;
  // MariaDB's name, then MySQL's. A proxy may know neither.
  await ask(`SET max_statement_time = ${limitMs / SECOND_MS}`)
    .catch(() => ask(`SET max_execution_time = ${limitMs}`))
    .catch(() => undefined);
}

/** Runs `work` on a connection of its own. */
export async function withMysql<Value>(
  options: Options,
  deadline: Deadline,
  work: (ask: Ask) => Promise<Value>,
): Promise<Value> {
  const { default: mysql } = await import('mysql2');
  const dsn = parseMysqlDsn(options.dsn);
  const tls = tlsOf(dsn, options.tls);
  const socket = await (dsn.socket ? connectToPath(dsn.socket, deadline) : connect(dsn, deadline));
  guardSocket(socket, 'MySQL');
  const connection = mysql.createConnection({
    stream: socket,
    user: dsn.user,
    password: options.password || dsn.password,
    database: dsn.database,
    ...(tls && { ssl: {} }),
    connectTimeout: 0,
    // A server could otherwise ask for files of ours.
    flags: ['-LOCAL_FILES'],
    rowsAsArray: true,
    disableEval: true,
    typeCast: (field) => (field.type === 'BIT' ? bitsOf(field.buffer()) : field.string('utf8')),
  });
  if (tls) replaceHandshake(connection, dsn.host, tls, deadline);
  const broken = new Promise<never>((_, reject) => connection.on('error', reject));
  const client = connection.promise();
  const ask: Ask = async (sql, values) => {
    const [rows] = await (values ? client.query(sql, values) : client.query(sql));
    // A procedure gives a list of results, and a statement without rows gives none.
    const first: unknown =
      Array.isArray(rows) && Array.isArray((rows as unknown[][])[0]?.[0]) ? rows[0] : rows;
    return Array.isArray(first) ? (first as Row[]) : [];
  };

  async function converse(): Promise<Value> {
    await client.connect();
    deadline.waitingFor = 'the query to finish';
    await limitStatements(ask, deadline);
    const value = await work(ask);
    // Without a goodbye, the server logs an aborted connection for every check.
    await client.end();
    return value;
  }
  return Promise.race([converse(), broken]).catch((error: unknown) => {
    throw explainMysql(error);
  });
}
