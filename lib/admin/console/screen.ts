import type { ConsolePage, Preview, Typed } from '@/lib/status/console-views';
import type { Reading } from '@/lib/status/reading';
import type { Actor, Desk } from '../desk';

/** One request to the console. */
export interface Visit {
  desk: Desk;
  actor: Actor;
  /** What the path's `{…}` stands for. */
  id: string;
  query: URLSearchParams;
  typed: Typed;
}

/** What the page says after a change. */
export const DONE = {
  posted: 'Posted.',
  saved: 'Saved.',
  deleted: 'Deleted.',
  planned: 'The maintenance is planned.',
  checked: 'Checked just now.',
  checking: 'The check is still under way.',
  retried: 'It will be tried again in a moment.',
  reloaded: 'The config was reloaded.',
};

/** Without `to`, it leads back to the same page. */
export type Outcome = { done: keyof typeof DONE; to?: string } | { preview: Preview };

/** A page of the console, and what its buttons do. Its forms post to its own address. */
export interface Screen {
  path: string;
  /** `reading` is the admin's. */
  show(reading: Reading, visit: Visit): ConsolePage;
  actions?: Record<string, (visit: Visit) => Promise<Outcome>>;
}

/** Undefined where it was left empty. */
export function field(typed: Typed, name: string): string | undefined {
  return typed[name]?.[0]?.trim() || undefined;
}

export function beforeOf({ query }: Visit): number | undefined {
  return Number(query.get('before')) || undefined;
}
