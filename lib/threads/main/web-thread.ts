import { createBirpc } from 'birpc';
import { entryOf, startThread } from '@/lib/base/host/threads';
import type { FrontCalls, ServiceOptions, WebCalls } from '@/lib/routes/http/protocol';

/**
 * Starts the web thread. An error that ends the thread also ends the process, since the checks stop with that thread.
 */
export function startWebThread(options: ServiceOptions, front: FrontCalls): WebCalls {
  const thread = startThread(entryOf('web'), options);
  return createBirpc<WebCalls, FrontCalls>(front, {
    post: (message) => thread.postMessage(message),
    on: (receive) => thread.on('message', receive),
    timeout: -1,
  });
}
