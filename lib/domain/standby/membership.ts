// Whether an instance may join the instances that use a bucket, or be the first to use it. A wrong answer would replace
// a database, or leave two instances active. Nothing here has side effects.
import * as z from 'zod';
import { REPLICATED_SUFFIX } from '@/lib/data/store/replicated';
import { LEASE, type Lease } from './lease';

/** What an instance remembers on its disk. Instances belong together if their leases have the same key. */
export const MEMBERSHIP = z.looseObject({
  /** The store, the bucket and the prefix. */
  place: z.string(),
  /** With it, an instance that starts while the bucket is away still finds the others. */
  lease: LEASE,
  /** The last process on this disk that took the lease. */
  ownRun: z.string().optional(),
});

export type Membership = z.output<typeof MEMBERSHIP>;

interface Applicant {
  place: string;
  address: string;
  membership: Membership | undefined;
  files: { database: string; hasDatabase: boolean; hasOnlyCopy: boolean };
}

/** The reason for the operator, or undefined if the instance may go on. `lease` is what the bucket has. */
export function whyRefused(
  { place, address, membership, files }: Applicant,
  lease: Lease | undefined,
): string | undefined {
  if (!lease) {
    if (!membership || membership.place === place || files.hasOnlyCopy) return undefined;
    return `${place} is empty, and this instance belongs to ${membership.place}, so nothing was changed. Check standby.bucket and standby.prefix. To move on purpose, stop all instances, the active one last. On that one, delete ${files.database}${REPLICATED_SUFFIX}, and start it first.`;
  }
  const isFirstCopyUnderWay = !lease.replica && lease.owner.address === address;
  const isInReplica = !files.hasOnlyCopy && membership?.lease.key === lease.key;
  if (!files.hasDatabase || isFirstCopyUnderWay || isInReplica) return undefined;
  return `${place} belongs to another database than ${files.database}, so nothing was changed. If this file has your data, stop all instances, set standby.prefix to a new folder, delete ${files.database}${REPLICATED_SUFFIX} if it is there, and start this instance first. If the bucket has your data, move this file away.`;
}
