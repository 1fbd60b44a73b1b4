// The entry point of the thread that runs one job.
import { parentPort, workerData } from 'node:worker_threads';
import { Store } from '@/lib/data/store/store';
import type { JobRequest } from '@/lib/domain/admin/jobs';
import { perform } from './perform';

const request = workerData as JobRequest;
const store = new Store(request.config.storage.sqlite_path, { readonly: true });
parentPort?.postMessage(await perform(store, request));
store.close();
