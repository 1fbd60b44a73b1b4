import type { DrillQuery, Rehearsal, Replay } from '@/lib/base/core/drill';
import type { Config } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import { rehearse } from './rehearse';
import { replay } from './replay';

/** `real` is only read. It is undefined if there is no database yet. */
export function runDrill(
  real: Store | undefined,
  config: Config,
  query: DrillQuery,
  now: number,
): Promise<Rehearsal | Replay> {
  return (query.replay === undefined ? rehearse : replay)(real, config, query, now);
}
