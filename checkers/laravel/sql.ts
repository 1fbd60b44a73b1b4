// Laravel's `jobs` and `failed_jobs` tables, which are the same in every database.
import { parseMysqlDsn } from '@/checkers/db/mysql-dsn';
import { mysqlTarget, withMysql } from '@/checkers/db/mysql-session';
import { withAbsolutePaths } from '@/checkers/db/postgres-dsn';
import { postgresTarget, withPostgres } from '@/checkers/db/postgres-session';
import type { RunQuery } from '@/checkers/db/sql-query';
import { parseSqliteDsn, withSqlite } from '@/checkers/db/sqlite-session';
import { SECOND_MS } from '@/lib/base/core/duration';
import { codeOf } from '@/lib/base/core/errors';
import { listOf } from '@/lib/base/core/text';
import { isoTime } from '@/lib/base/core/time-format';
import type { Report } from '@/lib/base/fields/section';
import { Failure } from '@/lib/io/net/failure';
import { isEmpty, type JobCounts, type Queue, type QueueReader, type QueueSource } from './reader';

interface Dialect {
  /** SQL for the current Unix time in seconds. The database's clock is closer than ours to the application's. */
  now: string;
  quote: string;
  parameter(number: number): string;
  /** `table` is quoted, and its names are only letters and digits. */
  exists(table: string, runQuery: RunQuery): Promise<boolean>;
}

const POSTGRES: Dialect = {
  now: 'floor(extract(epoch FROM now()))',
  quote: '"',
  parameter: (number) => `$${number}`,
  exists: async (table, runQuery) =>
    (await runQuery(`SELECT 1 WHERE to_regclass('${table}') IS NOT NULL`)).length > 0,
};
const MYSQL: Dialect = {
  now: 'UNIX_TIMESTAMP()',
  quote: '`',
  parameter: () => '?',
  // Not information_schema, which hides a table that we may not read.
  exists: (table, runQuery) =>
    runQuery(`SELECT 1 FROM ${table} LIMIT 0`).then(Boolean, (error: unknown) => {
      if (codeOf(error) === 'ER_NO_SUCH_TABLE') return false;
      throw error;
    }),
};
const SQLITE: Dialect = {
  now: 'unixepoch()',
  quote: '"',
  parameter: () => '?',
  exists: async (table, runQuery) =>
    (await runQuery(`SELECT 1 FROM sqlite_master WHERE '"' || name || '"' = '${table}'`)).length > 0,
};

async function readTables(source: QueueSource, dialect: Dialect, runQuery: RunQuery): Promise<Queue> {
  const { prefix, queue = [], failed_window_ms } = source;
  const firstRow = async (sql: string, values?: string[]): Promise<(number | undefined)[]> =>
    (await runQuery(sql, values))[0]?.map((value) => (value === null ? undefined : Number(value))) ?? [];
  const inQueue =
    queue.length > 0 ? `queue IN (${queue.map((_, index) => dialect.parameter(index + 1)).join()})` : '1 = 1';
  const [now = 0] = await firstRow(`SELECT ${dialect.now}`);

  async function table(name: string): Promise<string | undefined> {
    const parts = `${prefix}${name}`.split('.').map((part) => dialect.quote + part + dialect.quote);
    return (await dialect.exists(parts.join('.'), runQuery)) ? parts.join('.') : undefined;
  }

  async function jobsIn(jobs: string): Promise<JobCounts> {
    const isDue = `reserved_at IS NULL AND available_at <= ${now}`;
    const [all = 0, due = 0, reserved = 0, dueSince = now, heldSince = now] = await firstRow(
      `SELECT count(*), count(CASE WHEN ${isDue} THEN 1 END), count(reserved_at),
              min(CASE WHEN ${isDue} THEN available_at END), min(reserved_at)
       FROM ${jobs} WHERE ${inQueue}`,
      queue,
    );
    const longestWaitMs = (now - dueSince) * SECOND_MS;
    const longestHeldMs = (now - heldSince) * SECOND_MS;
    return { due, delayed: all - due - reserved, reserved, longestWaitMs, longestHeldMs };
  }

  async function failedIn(failedJobs: string): Promise<number> {
    const since =
      failed_window_ms &&
      isoTime(now * SECOND_MS - failed_window_ms)
        .slice(0, 19)
        .replace('T', ' ');
    const recent = since ? `AND failed_at >= '${since}'` : '';
    return (await firstRow(`SELECT count(*) FROM ${failedJobs} WHERE ${inQueue} ${recent}`, queue))[0] ?? 0;
  }

  const jobs = await table('jobs');
  const failedJobs = await table('failed_jobs');
  if (!jobs && !failedJobs)
    throw new Failure(
      `The database has neither ${prefix}jobs nor ${prefix}failed_jobs. Check the dsn and prefix.`,
    );
  const counts = {
    jobs: jobs ? await jobsIn(jobs) : null,
    failed: failedJobs ? await failedIn(failedJobs) : null,
  };
  if (!jobs || !failedJobs)
    return { ...counts, remark: `no ${prefix}${jobs ? 'failed_jobs' : 'jobs'} table` };
  // A mistyped queue name looks like an empty queue, so name the other queues that have jobs.
  const others =
    queue.length > 0 && isEmpty(counts.jobs)
      ? await runQuery(`SELECT DISTINCT queue FROM ${jobs} LIMIT 3`)
      : [];
  return others.length > 0
    ? { ...counts, remark: `but there are jobs in ${listOf(others.map(String))}` }
    : counts;
}

/** The prefix is put into SQL without escaping. */
function validatePrefix({ prefix }: QueueSource, report: Report): void {
  if (!/^(\w+\.)?\w*$/.test(prefix))
    report('prefix', 'must be the letters before the table names, such as app_, or a schema such as app.');
}

export const postgresReader: QueueReader = {
  ...postgresTarget,
  parse: withAbsolutePaths,
  validate: (source, report) => (validatePrefix(source, report), postgresTarget.validate(source, report)),
  read: (source, deadline) =>
    withPostgres(source, deadline, (runQuery) => readTables(source, POSTGRES, runQuery)),
};

export const mysqlReader: QueueReader = {
  ...mysqlTarget,
  parse: (dsn) => (parseMysqlDsn(dsn), dsn),
  validate: (source, report) => (validatePrefix(source, report), mysqlTarget.validate(source, report)),
  read: (source, deadline) => withMysql(source, deadline, (runQuery) => readTables(source, MYSQL, runQuery)),
};

export const sqliteReader: QueueReader = {
  parse: (dsn, baseDir) => `sqlite:${parseSqliteDsn(dsn, baseDir)}`,
  address: ({ dsn }) => dsn,
  validate: validatePrefix,
  read: (source, deadline) =>
    withSqlite(parseSqliteDsn(source.dsn, '/'), deadline, (runQuery) => readTables(source, SQLITE, runQuery)),
};
