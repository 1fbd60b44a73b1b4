// The entry point of the thread that runs one job.
import { parentPort, workerData } from 'node:worker_threads';
import type { JobRequest } from '@/lib/admin/jobs';
import { Store } from '@/lib/store/store';
import { performJob } from './registry';

const request = workerData as JobRequest;
const store = new Store(request.config.storage.sqlite_path, { readonly: true });
parentPort?.postMessage(performJob(store, request));
store.close();
