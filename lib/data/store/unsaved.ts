import type { Span, WorkerStats } from '@/lib/base/core/types';
import type { TargetRow } from './targets';

/** A target as the worker has it in its stand-in, with the spans from after the database became unwritable. */
export interface UnsavedTarget {
  row: TargetRow;
  spans: Span[];
}

/**
 * The worker's stats, and its data in a stand-in. In a message from the worker, `targets` has only the targets that
 * changed since the last message.
 */
export interface WorkerState extends WorkerStats {
  /** Changes when the worker has put a deleted database back. */
  filesId?: string;
  unsaved?: { cause: string; targets: ReadonlyMap<string, UnsavedTarget> } | undefined;
}
