import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { LitestreamProcess, type ReplicaPlace } from './process';

const FOLLOW_INTERVAL = '5s';

/** Writes the replica's content to `path`, which must not exist. Its folder gets Litestream's config. */
export function restoreTo(place: ReplicaPlace, path: string, ...flags: string[]): LitestreamProcess {
  return new LitestreamProcess(place, {
    args: ['restore', ...flags, path],
    folder: dirname(path),
    settings: { database: { path } },
  });
}

/** As `restoreTo`, and then keeps the file up to date until the process is killed. */
export function followTo(place: ReplicaPlace, path: string): LitestreamProcess {
  return restoreTo(place, path, '-f', '-follow-interval', FOLLOW_INTERVAL);
}

/** Litestream notes its position beside a followed file once that is whole. */
export function isWhole(followedPath: string): boolean {
  return existsSync(`${followedPath}-txid`);
}
