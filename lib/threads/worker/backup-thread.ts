// The entry point of the thread that makes one backup, which can take minutes.
import { parentPort, workerData } from 'node:worker_threads';
import { describeFileError } from '@/lib/base/core/errors';
import { makeBackup, type BackupJob } from '@/lib/data/store/backups';

try {
  parentPort?.postMessage(makeBackup(workerData as BackupJob));
} catch (error) {
  throw new Error(describeFileError(error), { cause: error });
}
