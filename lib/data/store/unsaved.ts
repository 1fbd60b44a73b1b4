import type { Span, WorkerStats } from '@/lib/base/core/types';
import type { TargetRow } from './targets';

/** A target as the worker has it in its stand-in, with its spans since the database stopped taking them. */
export interface UnsavedTarget {
  row: TargetRow;
  spans: Span[];
}

/** The worker's stats, and what it holds in a stand-in. From the worker, `targets` has those that changed since the last time. */
export interface WorkerState extends WorkerStats {
  /** Changes when the worker has put a deleted database back. */
  filesId?: string;
  unsaved?: { cause: string; targets: ReadonlyMap<string, UnsavedTarget> } | undefined;
}
