// Another program's SQLite file is read in a process of its own. A query blocks its thread, and on a locked or
// huge file nothing but a kill ends it at the deadline.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { codeOf, describeFileError } from '@/lib/base/core/errors';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import type { RunQuery, SqlRow } from './sql-query';

const READER = `
  const [, driver, path, timeout] = process.argv;
  let database;
  process.on('message', ({ sql, values = [] }) => {
    try {
      database ??= new (require(driver))(path, { readonly: true, fileMustExist: true, timeout: Number(timeout) });
      const rows = database.prepare(sql).raw().all(values);
      process.send({ rows: rows.map((row) => row.map((value) => (value === null ? null : String(value)))) });
    } catch ({ code = '', message }) {
      process.send({ code, message });
    }
  });`;

type SqliteReply = { rows: SqlRow[] } | { code: string; message: string };

/** The absolute path in `sqlite:PATH`. */
export function parseSqliteDsn(dsn: string, baseDir: BaseDir): string {
  if (baseDir === null)
    throw new Error('names a file. The editable file may name none, and a probe reads none.');
  const path = dsn.replace(/^sqlite:(\/\/)?/i, '');
  if (!path) throw new Error('must be sqlite: and a path, as in sqlite:/srv/shop/database/database.sqlite.');
  return resolve(baseDir, path);
}

/** Runs `work` on the file at `path`, which is opened read-only. */
export async function withSqlite<Value>(
  path: string,
  deadline: Deadline,
  work: (runQuery: RunQuery) => Promise<Value>,
): Promise<Value> {
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    const status = codeOf(error) === 'ENOENT' ? 'down' : 'unknown';
    throw new Failure(`We cannot read ${path}: ${describeFileError(error)}.`, { status });
  }
  const driver = createRequire(import.meta.url).resolve('better-sqlite3');
  const waitMs = Math.ceil(deadline.remainingMs());
  const child = spawn(process.execPath, ['-e', READER, driver, path, `${waitMs}`], {
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const readerFailed = new Promise<never>((_, reject) => {
    const fail = (): void =>
      reject(new Failure('Our reader of SQLite files did not run.', { status: 'unknown' }));
    child.on('error', fail).on('exit', fail);
  });
  if (!child.pid) return readerFailed;
  deadline.own({ destroy: () => child.kill('SIGKILL') });
  deadline.waitingFor = `${path} to be read. It may be locked`;

  const runQuery: RunQuery = async (sql, values) => {
    child.send({ sql, values });
    const [reply] = (await once(child, 'message')) as [SqliteReply];
    if ('rows' in reply) return reply.rows;
    if (!/^SQLITE_(CANTOPEN|READONLY)/.test(reply.code))
      throw new Failure(`SQLite answered: ${reply.message}`);
    throw new Failure(
      `We cannot open ${path}. In WAL mode, we must be able to read its -wal and -shm files too.`,
      {
        status: 'unknown',
      },
    );
  };
  return Promise.race([work(runQuery), readerFailed]);
}
