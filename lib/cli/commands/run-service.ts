import { OperatorError } from '@/lib/base/core/errors';
import type { ServiceOptions, WebCalls } from '@/lib/routes/http/protocol';
import { Front } from '@/lib/threads/main/front';
import { startWebThread } from '@/lib/threads/main/web-thread';
import { print } from './options';

/** Resolves on SIGTERM or SIGINT. Later signals are ignored: under npm, one Ctrl-C arrives twice. */
export function stopSignal(): Promise<void> {
  return new Promise((resolve) => process.on('SIGTERM', () => resolve()).on('SIGINT', () => resolve()));
}

/** Resolves once the page is served. In development, `connect` runs the web side on this thread. */
export async function runService(
  options: ServiceOptions,
  connect = startWebThread,
): Promise<{ url: string; web: WebCalls }> {
  const { web } = new Front((front) => connect(options, front));
  const start = await web.start();
  if ('refusal' in start) throw new OperatorError(start.refusal, start.exitCode);
  print(`The status page is at ${start.url}`);
  return { url: start.url, web };
}
