// One attempt to post to a subscriber's hook. The address is a stranger's, so we connect only to where it may lead, and keep
// nothing of the answer but its status.
import { isIP, isIPv6 } from 'node:net';
import type { SendResult } from '@/lib/base/core/alert';
import { SECOND_MS } from '@/lib/base/core/duration';
import { hostOf } from '@/lib/base/fields/address';
import type { Config } from '@/lib/data/config/config';
import { resultOfError } from '@/lib/io/channels/shared/failed-send';
import { withDeadline } from '@/lib/io/net/deadline';
import { allowedAddressesOf, NotPublic } from '@/lib/io/net/public-addresses';

/** As long as Atlassian Statuspage gives a receiver. */
export const HOOK_TIMEOUT_MS = 30 * SECOND_MS;

/** The options that make a channel post to one checked address, under the hook's own host name. */
export interface HookRoute {
  url: string;
  headers: Record<string, string>;
  proxy: string | undefined;
}

/** Each further attempt takes the name's next address. */
async function routeTo(
  written: string,
  { subscribers, notifier }: Config,
  attempts: number,
  timeoutMs: number,
): Promise<HookRoute> {
  const url = new URL(written);
  const host = hostOf(url);
  const headers: HookRoute['headers'] = isIP(host) ? {} : { host: url.host };
  const addresses = await withDeadline(timeoutMs, (deadline) =>
    allowedAddressesOf(host, subscribers.allow_networks, deadline),
  );
  const address = addresses[attempts % addresses.length] ?? '';
  url.hostname = isIPv6(address) ? `[${address}]` : address;
  return { url: url.href, headers, proxy: notifier.proxy };
}

function withoutAnswer(result: SendResult): SendResult {
  const reply = result.httpStatus
    ? `It answered HTTP ${result.httpStatus}.`
    : 'It gave no answer that we could use.';
  return { ...result, reply };
}

/**
 * Never rejects. An address that is not public is retried like one that does not answer, so that its owner cannot tell from
 * our mail which names exist in our network.
 */
export async function postToHook(
  url: string,
  { config, attempts, timeoutMs }: { config: Config; attempts: number; timeoutMs: number },
  send: (route: HookRoute) => Promise<SendResult>,
): Promise<SendResult> {
  let route: HookRoute;
  try {
    route = await routeTo(url, config, attempts, timeoutMs);
  } catch (error) {
    return {
      outcome: 'deferred',
      reply: error instanceof NotPublic ? error.message : 'Its name could not be looked up.',
    };
  }
  return withoutAnswer(await send(route).catch(resultOfError));
}
