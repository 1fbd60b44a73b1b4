import { createBirpc } from 'birpc';
import { entryOf, startThread } from '@/lib/base/host/threads';
import type { FrontCalls, ServiceOptions, WebCalls } from '@/lib/routes/http/protocol';

/** Starts the web thread. An error that ends it ends the process too, since the checks have gone with it. */
export function startWebThread(options: ServiceOptions, front: FrontCalls): WebCalls {
  const thread = startThread(entryOf('web'), options);
  return createBirpc<WebCalls, FrontCalls>(front, {
    post: (message) => thread.postMessage(message),
    on: (receive) => thread.on('message', receive),
    timeout: -1,
  });
}
