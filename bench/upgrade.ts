// The upgrade of a database in format 2, which has a row for each result.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { INSTALL_ROOT } from '@/lib/base/host/install';
import { claimDatabase } from '@/lib/data/store/prepare';
import { secondsFor, show } from './figures';

const RESULTS = 3_000_000;

export function upgrade(folder: string): void {
  const path = join(folder, 'upgrade.db');
  copyFileSync(join(INSTALL_ROOT, 'test/fixtures/format-2.db'), path);
  const writingSeconds = secondsFor(() =>
    new Database(path)
      .exec(
        `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${RESULTS})
        INSERT INTO results (target_key, at, status, latency_ms) SELECT 1, 1600000000000 + i * 30000 + i % 3, 0, 80 + i % 41 FROM n`,
      )
      .close(),
  );
  const seconds = secondsFor(() => claimDatabase(path)());
  show('The upgrade, with its copy', seconds, 's', ['writing the rows', writingSeconds]);
}
