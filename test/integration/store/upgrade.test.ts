// The upgrade that packs single results into blocks.
import { copyFileSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { CHECK_STATUSES } from '@/lib/base/core/types';
import { claimDatabase } from '@/lib/data/store/prepare';
import { launch, ROOT, run, serveFile } from '../../support/command';
import { tempFolder, writeConfig } from '../../support/files';
import { addOldResults, resultsAt } from '../../support/results';

function copyOf(fixture) {
  const path = join(tempFolder(), 'data/statuspage.db');
  mkdirSync(dirname(path));
  copyFileSync(join(ROOT, `test/fixtures/${fixture}.db`), path);
  return path;
}

function rowsOf(path, table) {
  const database = new Database(path, { readonly: true });
  const rows = database.prepare(`SELECT * FROM ${table}`).all();
  database.close();
  return rows;
}

const oldResults = (path) =>
  rowsOf(path, 'results').map(
    ({ target_key, at, status, latency_ms, reason, detail, value = null, latencies = null }) =>
      JSON.stringify([
        target_key,
        at,
        CHECK_STATUSES[status],
        latency_ms,
        reason,
        detail,
        value,
        JSON.parse(latencies),
      ]),
  );
const newResults = (path) =>
  resultsAt(path).map(({ key, at, status, latencyMs, reason, detail, value, latencies }) =>
    JSON.stringify([key, at, status, latencyMs, reason, detail, value, latencies]),
  );

test.each(['format-1', 'format-2', 'format-2-open'])(
  '%s keeps every result, and counts none twice',
  (fixture) => {
    const path = copyOf(fixture);
    const [results, hours] = [oldResults(path), rowsOf(path, 'latency_hours')];
    claimDatabase(path)();
    expect(results.length).toBeGreaterThan(0);
    expect(newResults(path)).toEqual(results);
    expect(rowsOf(path, 'latency_hours')).toMatchObject(hours);
  },
);

test('it shows its progress, and after a kill goes on where it was', async () => {
  const path = copyOf('format-2');
  addOldResults(path, 120_000, Date.parse('2026-01-01'));
  const results = oldResults(path);
  // As a kill during the copy leaves it.
  writeFileSync(`${path}.format-2.4242.partial`, '');
  const config = { server: { listen: '127.0.0.1:0' }, scheduler: { retention: '36500d' }, targets: [] };
  const file = writeConfig(config, dirname(dirname(path)));

  const first = launch(['-c', file]);
  first.child.stderr.on('data', () => /: [1-9]\d% of/.test(first.stderr) && first.child.kill('SIGKILL'));
  await first.exited;
  expect(first.stderr).toContain(`the old one is being copied to ${path}.format-2`);
  expect(first.stderr).toContain(`Upgrading the database: 0% of ${results.length} results are packed`);
  const left = rowsOf(path, 'unpacked_results').length;
  expect(left).toBeGreaterThan(0);
  expect((await run(['report', '-c', file])).stderr).toContain('Start the service once, which upgrades it.');

  const second = await serveFile(file);
  await second.stop();
  expect(second.stderr).toContain(`100% of ${left} results are packed`);
  expect(newResults(path).join() === results.join()).toBe(true);
  expect(oldResults(`${path}.format-2`).length).toBe(results.length);
  expect(readdirSync(dirname(path)).filter((name) => name.includes('partial'))).toEqual([]);
});
