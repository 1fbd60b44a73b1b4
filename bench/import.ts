// An import of 90 days of 12 targets at five minutes.
import { execFileSync } from 'node:child_process';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { toYaml } from '@/lib/data/config/starter';
import { secondsFor, show } from './figures';
import { COMMAND } from './processes';

const TARGETS = 12;
const RESULTS_EACH = 90 * 288;

export function importing(folder: string): void {
  const source = join(folder, 'go.db');
  const file = join(folder, 'import.yaml');
  const database = new Database(source).exec(`
    CREATE TABLE checks (id INTEGER PRIMARY KEY, target, checked_at, status, latency_ms, error, detail);
    CREATE TABLE incidents (id INTEGER PRIMARY KEY, target, started_at, resolved_at, last_error)`);
  const insert = database.prepare('INSERT INTO checks VALUES (NULL, ?, ?, ?, ?, ?, ?)');
  const names = Array.from({ length: TARGETS }, (_, index) => `Service ${index}`);
  const first = Math.floor(Date.now() / 1000) - RESULTS_EACH * 300 + 200;
  const fill = database.transaction(() => {
    for (let round = 0; round < RESULTS_EACH; round++) {
      for (const [index, name] of names.entries()) {
        // One result in a hundred fails, in runs of three.
        const error =
          (round + index * 23) % 300 < 3 ? 'dial tcp 192.0.2.1:443: connect: connection refused' : null;
        insert.run(
          name,
          first + round * 300,
          error ? 'down' : 'ok',
          20 + ((round * 37) % 400),
          error,
          'HTTP 200',
        );
      }
    }
  });
  const plainSeconds = secondsFor(fill);
  database.close();

  const targets = names.map((name) => ({ name, type: 'tcp', addr: '127.0.0.1:1' }));
  writeFileSync(file, toYaml({ storage: { sqlite_path: 'imported.db' }, targets }));
  const seconds = secondsFor(() =>
    execFileSync(process.execPath, [COMMAND, 'import', 'statuspage', source, '-c', file], { stdio: 'pipe' }),
  );
  const megabytes = (path: string): number => statSync(path).size / 1e6;
  show(`Import of ${TARGETS * RESULTS_EACH} results`, seconds, 's', ['writing the source', plainSeconds]);
  show('Their size on disk', megabytes(join(folder, 'imported.db')), 'MB', ['the source', megabytes(source)]);
}
