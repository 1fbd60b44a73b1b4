import { execFileSync } from 'node:child_process';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { serve } from '../../support/command';
import { expectToOutlast, serveInOutage } from '../../support/outage-drill';

const FAULTS = {
  'the system refuses every write': ({ child }) => {
    const limit = (bytes) => execFileSync('prlimit', [`--pid=${child.pid}`, `--fsize=${bytes}:`]);
    return {
      begin: () => limit(0),
      end: () => limit('unlimited'),
      cause: /The disk is failing or read-only/,
    };
  },
  'the database is locked': ({ database }) => {
    const other = new Database(database, { timeout: 30_000 });
    return {
      begin: () => other.exec('BEGIN EXCLUSIVE'),
      end: () => other.exec('ROLLBACK').close(),
      cause: /locked by another program/,
    };
  },
};

test.each(Object.entries(FAULTS))(
  'while %s, the page and the alerts go on, and then history catches up',
  async (_, faultOf) => {
    const app = await serveInOutage();
    await expectToOutlast(app, faultOf(app));
  },
);

test('check-ins that meet a lock hold up no visitor, are no data, and the log has one line each way', async () => {
  const tokens = ['a', 'b', 'c'].map((name) => name.repeat(16));
  const app = await serve({
    targets: tokens.map((token) => ({ name: token[0], type: 'checkin', token, max_silence: '1h' })),
  });
  const ping = async (token) => (await app.get(`/ping/${token}`)).status;
  await Promise.all(tokens.map(ping));
  await expect.poll(app.statuses).toEqual({ a: 'up', b: 'up', c: 'up' });

  const other = new Database(app.database, { timeout: 30_000 }).exec('BEGIN EXCLUSIVE');
  const refusals = Promise.all(tokens.map(ping));
  expect(await Promise.race([refusals, app.statuses()])).toEqual({ a: 'up', b: 'up', c: 'up' });
  expect(await refusals).toEqual([503, 503, 503]);
  other.exec('ROLLBACK').close();

  await expect.poll(app.statuses).toEqual({ a: 'unknown', b: 'unknown', c: 'unknown' });
  await expect
    .poll(() => app.stderr.match(/Cannot write to the database|can be written again/g))
    .toEqual(['Cannot write to the database', 'can be written again']);
});
