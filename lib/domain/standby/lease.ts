// The lease says which instance is active, and where the replica is. Nothing here has side effects.
// Instances of different releases read each other's lease, so a field may be added, but never renamed or changed.
import { createHash } from 'node:crypto';
import * as z from 'zod';
import { SECOND_MS } from '@/lib/base/core/duration';

/** How long the chosen successor has a released lease to itself. */
const SUCCESSORS_LEAD_MS = 4 * SECOND_MS;

const MAX_STARTS = 50;

export const LEASE = z.looseObject({
  /** Grows by one whenever an instance takes the lease. */
  term: z.int(),
  /** Grows by one with every write, so that a standby needs no shared clock to see that the owner lives. */
  counter: z.int(),
  /** `run` is random for each process. */
  owner: z.looseObject({ address: z.string(), run: z.string() }),
  state: z.enum(['starting', 'active', 'released']),
  /** The address to which the owner has handed over. */
  successor: z.string().nullable(),
  /** The address of an owner that failed, until the operator is told. */
  failed: z.string().nullable(),
  /** The latest complete copy of the database: its folder in the bucket, and its format. */
  replica: z.looseObject({ path: z.string(), format: z.int() }).nullable(),
  /** The addresses of all instances that the owner knows. */
  addresses: z.array(z.string()),
  /** When the checks of the latest terms began, oldest first. */
  starts: z.array(z.looseObject({ term: z.int(), at: z.number() })).default([]),
  /** The secret with which the instances know each other. */
  key: z.hex().length(64),
});

export type Lease = z.output<typeof LEASE>;

export interface Candidate {
  address: string;
  run: string;
  /** The last process on this disk that took the lease. We have the disk's lock, so that one is this process, or is dead. */
  ownRun: string | undefined;
  /** The format of database that this release writes. */
  format: number;
  takeoverAfterMs: number;
}

/** Tells the groups of instances apart, since a database may be restored or moved to another. */
export function groupOf({ key }: Lease): string {
  return createHash('sha256').update(key).digest('hex');
}

export function isNewer(lease: Lease, than: Lease): boolean {
  return lease.term === than.term ? lease.counter > than.counter : lease.term > than.term;
}

export function startsWithOwn({ starts, term }: Lease, now: number): Lease['starts'] {
  return [...starts, { term, at: now }].slice(-MAX_STARTS);
}

/** When the first term after `term` began to check. Undefined if there is none, or the lease no longer says. */
export function takenOverAt({ starts }: Lease, term: number): number | undefined {
  const index = starts.findIndex((start) => start.term > term);
  return index === 0 && starts.length === MAX_STARTS ? undefined : starts[index]?.at;
}

/** Why an instance must never take this lease. Undefined if it may. */
export function whyUnfit(
  { replica, owner }: Lease,
  self: Pick<Candidate, 'address' | 'format'>,
): string | undefined {
  if (replica && replica.format > self.format)
    return 'The database is from a newer release. Upgrade this instance.';
  // The only database is still the one on the owner's disk.
  if (!replica && owner.address !== self.address)
    return `${owner.address} has not finished its first copy to the bucket.`;
  return undefined;
}

/** For how long an instance must have seen the lease unchanged before it takes it. */
export function waitBeforeTaking(lease: Lease, self: Candidate): number {
  if (whyUnfit(lease, self)) return Infinity;
  const { state, owner, successor } = lease;
  if (state === 'released') {
    if (owner.run === self.run) return self.takeoverAfterMs;
    return successor === null || successor === self.address ? 0 : SUCCESSORS_LEAD_MS;
  }
  return owner.run === self.ownRun ? 0 : self.takeoverAfterMs;
}

/** The lease as `self` writes it to take over. `before` is undefined if the bucket has none. */
export function takenBy({ address, run }: Candidate, before: Lease | undefined, newKey: string): Lease {
  const hasFailed = before !== undefined && before.state !== 'released' && before.owner.address !== address;
  return {
    replica: null,
    addresses: [],
    starts: [],
    key: newKey,
    ...before,
    term: (before?.term ?? 0) + 1,
    counter: 0,
    owner: { address, run },
    state: 'starting',
    successor: null,
    failed: hasFailed ? before.owner.address : (before?.failed ?? null),
  };
}

/** Measures for how long a standby has seen the same lease, on its own monotonic clock. */
export class LeaseWatch {
  /** Whether the last look found that the owner had written. */
  hasJustChanged = false;
  private last: { stamp: string; since: number; at: number } | undefined;

  constructor(private readonly takeoverAfterMs: number) {}

  /**
   * Returns for how long the lease has been unchanged. The count begins again after a long gap between two looks: if the
   * bucket was away, the owner could not write either, and must get its chance first.
   */
  note(lease: Lease | undefined, now: number): number {
    const { last } = this;
    const stamp = `${lease?.term} ${lease?.counter}`;
    this.hasJustChanged = last !== undefined && last.stamp !== stamp;
    const isContinued = last?.stamp === stamp && now - last.at <= this.takeoverAfterMs / 2;
    this.last = { stamp, since: isContinued ? last.since : now, at: now };
    return now - this.last.since;
  }
}
