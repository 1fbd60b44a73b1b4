import type { Config, Target } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import { closeInherited, replaceRepeats } from '@/lib/domain/inheritance/open-problems';
import { clearedTransport } from './cleared-transport';
import type { MonitoredTarget } from './target-result';

/** What the worker does only if there is a standby. */
export class StandbyDuties {
  readonly sending = { transport: clearedTransport(), beforeGrouping: replaceRepeats };
  private applied: { config: Config; targets: Map<number, Target> } | undefined;

  configure(watched: readonly MonitoredTarget[], config: Config): void {
    this.applied = { config, targets: new Map(watched.map(({ key, target }) => [key, target])) };
  }

  tick(store: Store, now: number): void {
    if (this.applied) closeInherited({ store, config: this.applied.config, now }, this.applied.targets);
  }
}
