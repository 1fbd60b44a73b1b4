import type { Lease } from './lease';

export const TAKEN_OVER = 'Another instance has taken over, so this one is a standby now';

/** One instance's right to run the service. */
export interface Tenure {
  readonly lease: Lease;
  /** Why the lease cannot be renewed now, if so. */
  readonly failure: string | undefined;
  /** On the monotonic clock. */
  readonly renewedAt: number;
  /** Aborted when the right is no longer ours, with the reason as a line for the log. */
  readonly ended: AbortSignal;
  end(): void;
  /** The changes go with every later renewal too, even if this one rejects. */
  renew(changes?: Partial<Lease>): Promise<void>;
  /**
   * Rejects unless the bucket has our lease, with the replica at `path`. Whoever takes over later then restores all that
   * this replica had before the call. No clock is involved.
   */
  assertHeldWith(path: string): Promise<void>;
  /** If this process was frozen, another may have taken over meanwhile. Resolves once we have tried to find out. */
  afterAnyPause(): Promise<void>;
}
