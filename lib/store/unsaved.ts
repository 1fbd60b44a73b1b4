import type { Span, WorkerStats } from '@/lib/core/types';
import type { TargetRow } from './targets';

/** A target as the worker has it in memory, with its spans since the database stopped taking them. */
export interface UnsavedTarget {
  row: TargetRow;
  spans: Span[];
}

/** The worker's stats, and what it holds in memory. From the worker, `targets` has those that changed since the last time. */
export interface WorkerState extends WorkerStats {
  unsaved?: { cause: string; targets: ReadonlyMap<string, UnsavedTarget> } | undefined;
}
