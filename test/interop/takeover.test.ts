// The drill of docs/failover.md, with the shipped litestream.yml.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { groupBy } from '@/lib/base/core/lists';
import { ADMIN, launch, ROOT, run, serveFile } from '../support/command';
import { tempFile, tempFolder, until, writeConfig } from '../support/files';
import { serveInOutage } from '../support/outage-drill';
import { addOldResults, resultsAt } from '../support/results';
import { LITESTREAM } from './instances';
import { S3_KEYS, startMinio } from './object-store';

const SUBSCRIBERS = 120;

/** The shipped config. Before 0.5.16, Litestream can miss a commit at each of its checkpoints, so it gets none. */
function litestreamConfig(database) {
  const version = execFileSync(LITESTREAM, ['version'], { encoding: 'utf8' }).trim().replace(/^v/, '');
  const missesCommits = version.localeCompare('0.5.16', 'en', { numeric: true }) < 0;
  const settings = missesCommits ? ['checkpoint-interval: 0s', 'min-checkpoint-page-count: 100000'] : [];
  return readFileSync(join(ROOT, 'litestream.yml'), 'utf8').replace(
    '/var/lib/statuspage/statuspage.db',
    [database, ...settings].join('\n    '),
  );
}

/** Runs Litestream on `database`, with a replica of its own in `store`. */
function litestreamFor(store) {
  const env = {
    REPLICA_BUCKET: 'site',
    REPLICA_REGION: 'us-east-1',
    REPLICA_ENDPOINT: store.endpoint,
    AWS_ACCESS_KEY_ID: S3_KEYS.access_key_id,
    AWS_SECRET_ACCESS_KEY: S3_KEYS.secret_access_key,
  };
  return (verb, database, ...more) => {
    const config = tempFile('litestream.yml', litestreamConfig(database));
    return launch([verb, '-config', config, ...more], { env, command: [LITESTREAM] });
  };
}

function valueIn(path, query) {
  const database = new Database(path, { readonly: true });
  try {
    return database.prepare(query).pluck().get();
  } finally {
    database.close();
  }
}

/** What the replica has now, in a new folder. */
async function restored(litestream, ...flags) {
  const path = join(tempFolder(), 'data/statuspage.db');
  mkdirSync(dirname(path));
  return (await litestream('restore', path, ...flags, path).exited) === 0 ? path : undefined;
}

async function untilReplicated(litestream, query, expected) {
  await until(async () => {
    const path = await restored(litestream);
    return path && valueIn(path, query) === expected;
  });
}

test('another machine takes over in mid-outage and mid-mailing', async () => {
  const litestream = litestreamFor(await startMinio());
  const subscribers = { enabled: true, automatic: false, mails_per_minute: 600 };
  const app = await serveInOutage({
    server: { admin: ADMIN, public_url: 'https://status.test' },
    subscribers,
  });
  const replication = litestream('replicate', app.database);
  await app.call(
    'POST /subscribers/import',
    ['email', ...Array.from({ length: SUBSCRIBERS }, (_, index) => `r${index}@home.test`)].join('\n'),
  );
  await untilReplicated(litestream, 'SELECT count(*) FROM subscribers', SUBSCRIBERS);
  await app.call('POST /incidents', { title: 'Told', message: 'So.', targets: { New: 'degraded' } });
  const told = () => app.smtp.mails.filter(({ subject }) => subject.includes('Told'));
  await until(() => told().length >= SUBSCRIBERS / 2);
  const killedAt = Date.now();
  await Promise.all([app.stop('SIGKILL'), replication.stop('SIGKILL')]);
  rmSync(dirname(app.file), { recursive: true });
  expect(app.stderr).not.toContain('Cannot write');

  const database = await restored(litestream, '-integrity-check', 'full');
  const lostMs = killedAt - Math.max(...resultsAt(database).map(({ at }) => at));
  const successor = await serveFile(writeConfig(app.complete(), dirname(dirname(database))));
  const backMs = Date.now() - killedAt;
  litestream('replicate', database);
  await expect.poll(successor.statuses).toEqual({ Old: 'down', New: 'degraded' });
  app.old.status = 200;
  await expect
    .poll(() => app.subjects().filter((subject) => !subject.includes('Told')))
    .toEqual(['DOWN: Old', 'RECOVERY: Old']);

  const byReader = () => [...groupBy(told(), ({ recipients }) => recipients.join()).values()];
  await expect.poll(() => byReader().length).toBe(SUBSCRIBERS);
  // A mail that left in the lost seconds comes again, under the same id.
  expect(
    byReader().filter((mails) => mails.some(({ messageId }) => messageId !== mails[0].messageId)),
  ).toEqual([]);
  console.log(
    `Lost ${lostMs} ms of results, repeated ${told().length - SUBSCRIBERS} mails, and was back after ${backMs} ms`,
  );
  expect(lostMs).toBeLessThanOrEqual(5000);
  expect(backMs).toBeLessThanOrEqual(60_000);
  // The new machine can be lost in its turn.
  await untilReplicated(litestream, 'SELECT count(*) FROM outages WHERE ended_at IS NOT NULL', 1);
});

test(
  'the replica follows a migration, a purge that shrinks the file, and a restore',
  { timeout: 240_000 },
  async () => {
    const litestream = litestreamFor(await startMinio());
    const folder = tempFolder();
    const [database, backup] = [join(folder, 'data/statuspage.db'), join(folder, 'backup.db')];
    mkdirSync(dirname(database));
    copyFileSync(join(ROOT, 'test/fixtures/format-2.db'), database);
    const file = writeConfig(
      {
        server: { listen: '127.0.0.1:0' },
        scheduler: { retention: '1s' },
        targets: [{ name: 'Shop', type: 'manual' }],
      },
      folder,
    );
    addOldResults(database, 50_000);
    const [results, pages] = [
      valueIn(database, 'SELECT count(*) FROM results'),
      valueIn(database, 'PRAGMA page_count'),
    ];
    const replication = litestream('replicate', database);
    await untilReplicated(litestream, 'SELECT count(*) FROM results', results);

    const app = await serveFile(file, ['--log-level', 'debug']);
    const format = valueIn(database, 'SELECT count(*) FROM __drizzle_migrations');
    await untilReplicated(litestream, 'SELECT count(*) FROM __drizzle_migrations', format);
    const blocks = valueIn(database, 'SELECT count(*) FROM result_blocks');
    await run(['backup', backup, '-c', file]);
    await expect.poll(() => app.stderr, { timeout: 120_000 }).toContain('Purged');
    await untilReplicated(
      litestream,
      `SELECT (SELECT count(*) FROM result_blocks) = 0 AND page_count < ${pages / 2} FROM pragma_page_count`,
      1,
    );
    expect({
      original: valueIn(database, 'PRAGMA integrity_check'),
      replica: valueIn(await restored(litestream), 'PRAGMA integrity_check'),
    }).toEqual({ original: 'ok', replica: 'ok' });

    await Promise.all([app.stop(), replication.stop()]);
    expect((await run(['restore', backup, '-c', file])).code).toBe(0);
    litestream('replicate', database);
    await untilReplicated(litestream, 'SELECT count(*) FROM result_blocks', blocks);
    expect(resultsAt(database)).toHaveLength(results);
    expect([valueIn(await restored(litestream), 'PRAGMA integrity_check'), app.stderr]).toEqual([
      'ok',
      expect.not.stringContaining('Cannot write'),
    ]);
  },
);
