// Works out how long the job at the head of a Redis list has waited. Redis does not record that, and the job's own date
// can be far too early: a retry keeps the date of the first try, and Horizon does not record a delay.
import { createHash } from 'node:crypto';
import { parseJson } from '@/lib/base/core/text';
import { isMapping } from '@/lib/base/fields/section';

/** Jobs come from machines whose clocks differ, and delayed ones are moved into the list a little late. */
const DISORDER_SECONDS = 60;

/** What one check saw of a list. Times are Unix seconds. */
export interface Head {
  /** A hash of the job at the head of the list. Undefined for an empty list. */
  digest?: string;
  waitingSince: number;
  /** A lower bound on the arrival time of every later job, since a list is served in order. */
  earliestArrival: number | undefined;
}

export function emptyAt(now: number): Head {
  return { waitingSince: now, earliestArrival: now };
}

/** The due time according to the payload. `isWatched` is true if an earlier check can reveal a wrong time. */
function statedDueTime(payload: string, isWatched: boolean): number | undefined {
  const job = parseJson(payload);
  const { createdAt, delay, attempts, pushedAt, data } = isMapping(job) ? job : {};
  // A released job has only the time of its first try.
  if (typeof createdAt !== 'number' || attempts) return undefined;
  const dueAt = createdAt + (Number(delay) || 0);
  if (pushedAt === undefined) return dueAt;
  // Horizon updates `pushedAt` when a job is retried. A job's own delay is among its serialised properties.
  const hasOwnDelay = isMapping(data) && /"delay";(?!N)/.test(String(data.command));
  return delay || (isWatched && !hasOwnDelay)
    ? Math.max(dueAt, Math.floor(Number(pushedAt)) || 0)
    : undefined;
}

/** If the job's date is missing or impossible, its wait counts from when we first saw it at the head. */
export function headAfter(before: Head | undefined, payload: string | null, now: number): Head {
  if (payload === null) return emptyAt(now);
  const digest = createHash('sha256').update(payload).digest('hex');
  if (before?.digest === digest) return before;
  const earliest = before?.earliestArrival;
  const stated = statedDueTime(payload, earliest !== undefined);
  if (stated === undefined || stated < (earliest ?? stated) - DISORDER_SECONDS)
    return { digest, waitingSince: now, earliestArrival: earliest };
  const waitingSince = Math.min(now, Math.max(stated, earliest ?? stated));
  return { digest, waitingSince, earliestArrival: waitingSince };
}
