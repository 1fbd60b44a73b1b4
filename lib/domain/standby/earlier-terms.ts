import { messageOf } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import type { Unreplicated } from '@/lib/data/store/unreplicated';
import type { InstanceFiles } from './files';
import type { Lease } from './lease';
import { SharedTerms } from './shared-terms';
import { UnfinishedTerm } from './unfinished-term';

/**
 * What this disk has of the terms before that of `lease`, and the replica may lack. `ownDatabase` is the file of this instance's own
 * last term. No service may be using it.
 */
export function readEarlierTerms(
  files: InstanceFiles,
  lease: Lease,
  ownDatabase: string | undefined,
  log: Log,
): Unreplicated[] {
  const terms: Unreplicated[] = [];
  try {
    terms.push(...new SharedTerms(files, lease).readBefore(lease.term));
    const own = ownDatabase && new UnfinishedTerm(files, lease).read(ownDatabase);
    if (own) terms.push(own);
  } catch (error) {
    log.warn({}, `Could not read the alerts that were sent last. ${messageOf(error)}`);
  }
  return terms;
}
