import type { z } from 'zod';
import type { Checker } from '@/checkers/checker';
import { SECOND_MS } from '@/lib/base/core/duration';
import { formatAddress } from '@/lib/base/fields/address';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, rawText } from '@/lib/base/fields/values';
import { connect, connectToPath } from '@/lib/io/net/connect';
import type { Deadline } from '@/lib/io/net/deadline';
import type { Handshake } from '@/lib/io/net/tls/handshake';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { tlsKey } from '@/lib/io/net/tls/settings';
import { parseMysqlDsn, type MysqlDsn } from './mysql-dsn';
import { signWithPassword } from './mysql-ed25519';
import { HandshakeFailure, replaceHandshake } from './mysql-internals';
import { explainMysql } from './mysql-reasons';
import { offersTls, requiredTls } from './mysql-tls';
import { guardSocket } from './socket-guard';
import type { RunQuery, SqlRow } from './sql-query';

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
    if (
      sslMode &&
      sslMode !== 'preferred' &&
      tls !== undefined &&
      (sslMode === 'disabled') !== (tls === false)
    )
      report('tls', `contradicts ssl-mode=${sslMode.toUpperCase()} in the dsn. Keep one of the two.`);
  },
} satisfies Partial<Checker<Options>>;

function bitsOf(bytes: Buffer | null): string | null {
  return bytes && `${BigInt(`0x0${bytes.toString('hex')}`)}`;
}

/** A server keeps running a query after we disconnect, so set our deadline as its statement timeout. */
async function limitStatements(runQuery: RunQuery, deadline: Deadline): Promise<void> {
  const limitMs = Math.ceil(deadline.remainingMs()) + 100;
  // Try MariaDB's name for the setting, then MySQL's. A proxy may know neither.
  await runQuery(`SET max_statement_time = ${limitMs / SECOND_MS}`)
    .catch(() => runQuery(`SET max_execution_time = ${limitMs}`))
    .catch(() => undefined);
}

async function runSession<Value>(
  dsn: MysqlDsn,
  required: Handshake | false | undefined,
  deadline: Deadline,
  work: (runQuery: RunQuery) => Promise<Value>,
): Promise<Value> {
  const { default: mysql } = await import('mysql2');
  const socket = await (dsn.socket ? connectToPath(dsn.socket, deadline) : connect(dsn, deadline));
  const tls = required ?? ((await offersTls(socket)) && { verify: false });
  guardSocket(socket, 'MySQL');
  const connection = mysql.createConnection({
    stream: socket,
    // `socketPath` tells the driver that it may send the password unencrypted over this stream.
    socketPath: dsn.socket,
    user: dsn.user,
    password: dsn.password,
    database: dsn.database,
    ...(tls && { ssl: {} }),
    // Without TLS, MySQL 8 takes a first login only by its RSA key. Trusting that is no weaker than unverified TLS.
    allowPublicKeyRetrieval: true,
    authPlugins: { client_ed25519: () => (nonce: Buffer) => signWithPassword(dsn.password, nonce) },
    connectTimeout: 0,
    // A server could otherwise ask for files of ours.
    flags: ['-LOCAL_FILES'],
    rowsAsArray: true,
    disableEval: true,
    typeCast: (field) => (field.type === 'BIT' ? bitsOf(field.buffer()) : field.string('utf8')),
  });
  if (tls) replaceHandshake(connection, dsn.host, tls, deadline);
  socket.resume();
  const broken = new Promise<never>((_, reject) => connection.on('error', reject));
  const client = connection.promise();
  const runQuery: RunQuery = async (sql, values) => {
    const [rows] = await (values ? client.query(sql, values) : client.query(sql));
    // A procedure gives a list of results, and a statement without rows gives none.
    const first: unknown =
      Array.isArray(rows) && Array.isArray((rows as unknown[][])[0]?.[0]) ? rows[0] : rows;
    return Array.isArray(first) ? (first as SqlRow[]) : [];
  };

  async function runQueries(): Promise<Value> {
    await client.connect();
    deadline.waitingFor = 'the query to finish';
    await limitStatements(runQuery, deadline);
    const value = await work(runQuery);
    // Without a clean disconnect, the server logs an aborted connection for every check.
    await client.end();
    return value;
  }
  return Promise.race([runQueries(), broken]);
}

/** Runs `work` on a connection of its own. */
export async function withMysql<Value>(
  options: Options,
  deadline: Deadline,
  work: (runQuery: RunQuery) => Promise<Value>,
): Promise<Value> {
  const written = parseMysqlDsn(options.dsn);
  const dsn = { ...written, password: options.password || written.password };
  const required = requiredTls(dsn, options.tls);
  return runSession(dsn, required, deadline, work)
    .catch((error: unknown) => {
      // An old server may offer only TLS versions that we do not accept. TLS was optional, so retry without it.
      if (required === undefined && error instanceof HandshakeFailure)
        return runSession(dsn, false, deadline, work);
      throw error;
    })
    .catch((error: unknown) => {
      throw explainMysql(error);
    });
}
