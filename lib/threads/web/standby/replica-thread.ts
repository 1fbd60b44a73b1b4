// The entry point of a thread that checks a restored database and brings it up to date. On the web thread, that would hold up
// visitors and the renewal of the lease.
import { parentPort, workerData } from 'node:worker_threads';
import { copyPages } from '@/lib/data/store/copies';
import { editedCopyIn } from '@/lib/data/store/edited-copy';
import { prepareDatabase } from '@/lib/data/store/prepare';
import { InstanceFiles } from '@/lib/domain/standby/files';
import type { Preparation, Prepared } from './prepare';

const { path, restored, copyOf } = workerData as Preparation;
const isReplaced = restored !== undefined && !new InstanceFiles(path).keepNewerOf(restored);
if (copyOf) await copyPages(copyOf, path);
prepareDatabase(path);
parentPort?.postMessage({ editedText: editedCopyIn(path), isReplaced } satisfies Prepared);
