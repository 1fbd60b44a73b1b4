// The entry point of a thread that checks a restored database and brings it up to date. On the web thread, that would hold up
// visitors and the renewal of the lease.
import { parentPort, workerData } from 'node:worker_threads';
import Database from 'better-sqlite3';
import { editedCopyIn } from '@/lib/data/store/edited-copy';
import { prepareDatabase } from '@/lib/data/store/prepare';
import type { Preparation } from './prepare';

const ALL_PAGES = 2 ** 31 - 1;

const { path, copyOf } = workerData as Preparation;
if (copyOf) {
  const source = new Database(copyOf, { readonly: true, fileMustExist: true });
  // In one step, since a change to the source would make a copy in several steps begin again.
  await source.backup(path, { progress: () => ALL_PAGES }).finally(() => source.close());
}
prepareDatabase(path);
parentPort?.postMessage(editedCopyIn(path));
