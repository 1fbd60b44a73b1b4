// What a sender's POST says, in the same form for every format.
import { createHash } from 'node:crypto';
import type { z } from 'zod';
import type { Labels } from '@/checkers/signals/verdict';
import { ApiError } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';

/** This many alerts are read or stored at a time. Between two batches, other requests and writers get their turn. */
export const BATCH_SIZE = 250;

const MAX_KEY_LENGTH = 64;
const MAX_LABELS_LENGTH = 2000;

export interface AlertEvent {
  key: string;
  /** `repeated` says that the alert still fires, without saying how badly. */
  state: 'firing' | 'no_data' | 'repeated' | 'resolved';
  labels: Labels;
  summary: string | null;
  /** On the sender's clock: when the alert's episode began, or else when the event happened. */
  statedAt: number | null;
  /** On the sender's clock: when the episode ended. */
  endedAt?: number | null;
}

export interface Notification {
  events: AlertEvent[];
  /** For a sender that groups its alerts. `isComplete` is false if the sender left some of them out. */
  group?: { key: string; isComplete: boolean } | undefined;
}

export function invalidEvent(problem: string): ApiError {
  return new ApiError(400, 'invalid_event', problem);
}

/** Throws a 400 that names the first problem. */
export function parseAs<Value>(format: string, schema: z.ZodType<Value>, json: unknown): Value {
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  const where = oneLine(issue?.path.join('.') || 'the body', 100);
  throw invalidEvent(
    `This token takes the format ${format}, which ${where} does not fit. ${issue?.message}.`,
  );
}

/** Null for anything that is not a date, and for the year 1, which is how Go writes a time that is not set. */
export function timeIn(text: string | null | undefined): number | null {
  const time = Date.parse(text ?? '');
  return time > 0 ? time : null;
}

/** A key that is short enough to store, and that SQLite gives back unchanged. */
export function boundedKey(key: string): string {
  const isPlain = key.length <= MAX_KEY_LENGTH && /^[ -~]*$/.test(key);
  return isPlain ? key : createHash('sha256').update(key).digest('base64url');
}

/** Leaves out the longest labels, until the rest fit. */
export function boundedLabels(labels: Labels): Labels {
  if (JSON.stringify(labels).length <= MAX_LABELS_LENGTH) return labels;
  const sized = Object.entries(labels).map((entry) => ({ entry, length: JSON.stringify(entry).length }));
  let room = MAX_LABELS_LENGTH;
  const fitting = sized.sort((a, b) => a.length - b.length).filter(({ length }) => (room -= length) >= 0);
  return Object.fromEntries(fitting.map(({ entry }) => entry));
}
