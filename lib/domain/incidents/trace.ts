// Records changes to past declared impact. They alter figures that customers have seen, so reports list them.
import { groupBy } from '@/lib/base/core/lists';
import { subtract, union } from '@/lib/base/core/spans';
import { pagesOf } from '@/lib/data/config/pages';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { ImpactRow } from '@/lib/data/store/updates';

interface Counted {
  /** The ids of the pages on which the impact counts. */
  pages: string[];
  impacts: (ImpactRow & { to: number })[];
}

function countedIn({ store, config, now }: TxContext, id: number): Counted {
  const incident = store.incidents.get(id);
  const impacts = incident && !incident.falseAlarm ? store.updates.impactsOf([id]) : [];
  return {
    pages: incident?.pages ?? pagesOf(config).map((page) => page.id),
    impacts: impacts.map((impact) => ({ ...impact, to: Math.min(impact.to ?? now, now) })),
  };
}

/** Records the time that `counted` has and `other` lacks. */
function recordDifference(
  { store, config, now }: TxContext,
  change: 'added' | 'removed',
  counted: Counted,
  other: Counted,
): void {
  const layerOf = ({ targetKey, state }: ImpactRow): string => `${targetKey} ${state}`;
  const others = groupBy(other.impacts, layerOf);
  const shared = counted.pages.filter((id) => other.pages.includes(id));
  const unshared = counted.pages.filter((id) => !shared.includes(id));
  for (const impact of counted.impacts) {
    const { targetKey, state } = impact;
    const span = { state, from: impact.from, to: impact.to };
    const parts = [
      { pages: shared, periods: subtract(span, union(others.get(layerOf(impact)) ?? [])) },
      { pages: unshared, periods: subtract(span, []) },
    ];
    for (const { pages, periods } of parts.filter((part) => part.pages.length > 0)) {
      const isEverywhere = pagesOf(config).every(({ id }) => pages.includes(id));
      for (const { from, to } of periods)
        store.corrections.add({
          at: now,
          change,
          state,
          targetKey,
          from,
          to,
          pages: isEverywhere ? null : pages,
        });
    }
  }
}

/** Runs `work`, and records what it did to the incident's past impact. */
export function tracingImpact<Value>(tx: TxContext, id: number, work: () => Value): Value {
  const before = countedIn(tx, id);
  const value = work();
  const after = countedIn(tx, id);
  recordDifference(tx, 'removed', before, after);
  recordDifference(tx, 'added', after, before);
  return value;
}
