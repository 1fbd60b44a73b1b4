// The entry point of a thread that only runs checks: see check-pool.ts.
import { parentPort } from 'node:worker_threads';
import { runCheck } from '@/checkers/run';
import type { CheckReply, CheckRequest } from './protocol';

/** Results within this time share a message, since each message wakes the other thread. */
const GATHER_MS = 20;

let replies: CheckReply[] = [];

function flush(): void {
  parentPort?.postMessage(replies);
  replies = [];
}

parentPort?.on('message', (requests: CheckRequest[]) => {
  // An empty list asks whether we are alive.
  if (requests.length === 0) flush();
  for (const [id, check] of requests)
    void runCheck(check).then((result) => {
      if (replies.push([id, result]) === 1) setTimeout(flush, GATHER_MS);
    });
});
