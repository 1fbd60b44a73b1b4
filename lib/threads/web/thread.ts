// The entry point of the web thread.
import { parentPort, workerData } from 'node:worker_threads';
import { createBirpc } from 'birpc';
import type { FrontCalls, ServiceOptions, WebCalls } from '@/lib/routes/http/protocol';
import { BUILT_PAGES } from './next/app';
import { webCalls } from './web-calls';

const handlers = {} as WebCalls;
const front = createBirpc<FrontCalls, WebCalls>(handlers, {
  post: (message) => parentPort?.postMessage(message),
  on: (receive) => parentPort?.on('message', receive),
  eventNames: ['dropAnswers', 'sendEvent', 'endStreams'],
  timeout: -1,
});
Object.assign(handlers, webCalls(workerData as ServiceOptions, front, BUILT_PAGES));
