// Keeps what the replica lacks for the next active instance: the end of this instance's own term, and what others have shared.
import { setTimeout as pause } from 'node:timers/promises';
import type { Log } from '@/lib/base/core/log';
import type { Unreplicated } from '@/lib/data/store/unreplicated';
import { readEarlierTerms } from '@/lib/domain/standby/earlier-terms';
import type { InstanceFiles } from '@/lib/domain/standby/files';
import type { Lease } from '@/lib/domain/standby/lease';
import { SharedTerms } from '@/lib/domain/standby/shared-terms';
import { UnfinishedTerm } from '@/lib/domain/standby/unfinished-term';
import type { Greeting } from './link';
import type { Term } from './term';

interface KeeperParts {
  files: InstanceFiles;
  log: Log;
  /** The caller's greeting may be the first that we hear of its term. */
  hear(greeting: Greeting): void;
  /** The newest that we know of. */
  lease(): Lease | undefined;
  term(): Term | undefined;
}

export class Keeper {
  /** The latest term whose instance has asked us. */
  askedIn: number | undefined;

  constructor(private readonly parts: KeeperParts) {}

  /** Refuses data from an instance that was replaced, since its successor may have asked us already. */
  keep(greeting: Greeting, data: Unreplicated | null): void {
    const lease = this.leaseOf(greeting);
    if (!lease) throw new Error('Another instance has taken over.');
    const shared = new SharedTerms(this.parts.files, lease);
    if (data) shared.keep(data);
    else shared.drop(lease.term);
  }

  async give(greeting: Greeting): Promise<Unreplicated[]> {
    const { files, log } = this.parts;
    const lease = this.leaseOf(greeting);
    const term = this.parts.term();
    if (!lease || (term && !term.tenure.ended.aborted)) return [];
    while (term && !term.hasStopped) await pause(50);
    this.askedIn = lease.term;
    return readEarlierTerms(files, lease, files.hasDatabase ? files.database : files.former, log);
  }

  forget(term: number): void {
    const { files } = this.parts;
    const lease = this.parts.lease();
    if (!lease) return;
    new SharedTerms(files, lease).dropBefore(term);
    new UnfinishedTerm(files, lease).clear(term - 1);
  }

  /** Undefined unless the caller's term is the newest. */
  private leaseOf(greeting: Greeting): Lease | undefined {
    this.parts.hear(greeting);
    const lease = this.parts.lease();
    return lease?.term === greeting.lease?.term ? lease : undefined;
  }
}
