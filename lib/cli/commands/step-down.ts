import { setTimeout as pause } from 'node:timers/promises';
import { MINUTE_MS } from '@/lib/base/core/duration';
import { OperatorError } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';
import type { StatusBody } from '@/lib/routes/api/status';
import { callApi, present, type ClientOptions } from './client';
import { print } from './options';

const POLL_MS = 250;
const MAX_WAIT_MS = 5 * MINUTE_MS;

/** Returns once another instance is active. */
export async function stepDown(options: ClientOptions): Promise<void> {
  const { from } = await callApi<{ from: string }>(options, 'POST', '/step-down');
  for (const until = performance.now() + MAX_WAIT_MS; performance.now() < until; await pause(POLL_MS)) {
    const { stale, instances = [] } = await callApi<StatusBody>(options, 'GET', '/status');
    const to = instances.find(({ state }) => state === 'active')?.address;
    if (stale || !to) continue;
    if (to === from)
      throw new OperatorError(
        `No standby took over, so ${oneLine(from)} is active again. See the standbys' logs.`,
      );
    return present(options, { from, to }, () =>
      print(`${oneLine(to)} has taken over from ${oneLine(from)}.`),
    );
  }
  throw new OperatorError('No instance has taken over yet. Run "statuspage status" to see why.');
}
