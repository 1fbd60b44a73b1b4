import { SECOND_MS } from '@/lib/base/core/duration';

/**
 * The retry delay from the Retry-After header (seconds or a date), or from the body for Discord, Telegram and Matrix.
 */
export function retryAfterMs(header: string | undefined, body: string, now: number): number | undefined {
  const seconds = [header, /"retry_after":\s*([\d.]+)/.exec(body)?.[1]].map(
    (text) => Number(text) * SECOND_MS,
  );
  const waits = [
    ...seconds,
    Number(/"retry_after_ms":\s*([\d.]+)/.exec(body)?.[1]),
    /[a-z]/i.test(header ?? '') ? Date.parse(header ?? '') - now : NaN,
  ].filter((ms) => ms > 0);
  return waits.length > 0 ? Math.ceil(Math.max(...waits)) : undefined;
}
