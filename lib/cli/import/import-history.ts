// Writes another tool's history into our database. Alerts are never touched, so no mail goes out for the past.
import { latencyBuckets } from '@/lib/base/core/buckets';
import { HOUR_MS } from '@/lib/base/core/duration';
import { NO_OVERLAYS } from '@/lib/base/core/overlays';
import { cleanText } from '@/lib/base/core/secrets';
import { clip, lengthOf, overlapping, subtract } from '@/lib/base/core/spans';
import { timeline } from '@/lib/base/core/timeline';
import type { Period, Span } from '@/lib/base/core/types';
import type { Config, Target } from '@/lib/data/config/config';
import { isOnAnyPage } from '@/lib/data/config/pages';
import type { OutageRow } from '@/lib/data/store/outages';
import { toSingleResult } from '@/lib/data/store/results';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import { attachToIncident } from '@/lib/domain/incidents/automatic';
import { identityOf, matchHistory } from '@/lib/threads/worker/history-matching';
import type { ImportedHistory, Series } from './past';

/** What became of one target's history. */
export interface ImportCounts {
  name: string;
  /** The time that was added, and where it begins and ends. */
  addedMs: number;
  period: Period | null;
  results: number;
  outages: number;
  /** How many of the outages have no results left in the source. These do not count in uptime. */
  unmeasured: number;
  /** Time that was left out. `takenMs` already has history here. `outsideMs` is too old or in the future. */
  takenMs: number;
  outsideMs: number;
  unreadable: number;
}

class Writer {
  readonly shownOutages: (OutageRow & { endedAt: number })[] = [];
  private readonly kept: Period;

  constructor(
    private readonly store: Store,
    private readonly config: Config,
    private readonly now: number,
  ) {
    this.kept = { from: now - config.storage.history_ms, to: now };
  }

  /** Fills only time that has no history. Our own observations are kept, and a second import adds nothing. */
  write(target: Target, { key, state }: TargetRow, past: ImportedHistory): ImportCounts {
    const taken = timeline(this.store.spans.since(key, this.kept.from), state, NO_OVERLAYS, this.now);
    const inside = clip(past.spans, this.kept);
    const added = inside.flatMap((span) => subtract(span, taken));
    for (const span of added) this.store.spans.add(key, span);
    const first = added[0];
    const last = added.at(-1);
    return {
      name: target.name,
      addedMs: lengthOf(added),
      period: first && last ? { from: first.from, to: last.to } : null,
      results: this.writeResults(target, key, past, added),
      ...this.writeOutages(target, key, past, { taken, added }),
      takenMs: lengthOf(inside) - lengthOf(added),
      outsideMs: lengthOf(past.spans) - lengthOf(inside),
      unreadable: past.unreadable,
    };
  }

  private writeResults({ secrets }: Target, key: number, past: ImportedHistory, added: Span[]): number {
    const { results, rollups } = this.store;
    const isNew = (period: Period): boolean => overlapping(added, period).length > 0;
    const newResults = past.results.filter(({ at }) => isNew({ from: at, to: at + 1 }));
    const uncounted = newResults.filter(
      ({ at }) => overlapping(past.latency, { from: at, to: at + 1 }).length === 0,
    );
    rollups.add(key, [
      ...past.latency.filter(isNew).map((bucket) => ({ ...bucket, sketch: new Map() })),
      ...latencyBuckets(uncounted, HOUR_MS),
    ]);
    // Skip results older than `retention`, which the purge would delete within a minute.
    const kept = newResults.filter(({ at }) => at >= this.now - this.config.scheduler.retention_ms);
    results.addClosed(
      key,
      kept.map(({ reason, detail, ...rest }) =>
        toSingleResult({ ...rest, reason: cleanText(reason, secrets), detail: cleanText(detail, secrets) }),
      ),
    );
    return newResults.length;
  }

  private writeOutages(
    target: Target,
    key: number,
    past: ImportedHistory,
    { taken, added }: Record<'taken' | 'added', Span[]>,
  ): Pick<ImportCounts, 'outages' | 'unmeasured'> {
    const { outages } = this.store;
    const counts = { outages: 0, unmeasured: 0 };
    const stored = outages
      .during(key, this.kept)
      .map(({ startedAt, endedAt }) => ({ from: startedAt, to: endedAt ?? Infinity }));
    for (const { from, to, recovered, reason } of past.outages) {
      const isMeasured = overlapping(past.spans, { from, to }).length > 0;
      const free = clip([{ state: 'down', from, to }], this.kept)
        .flatMap((span) => subtract(span, taken))
        .flatMap((span) => subtract(span, stored));
      for (const piece of free.filter((each) => !isMeasured || overlapping(added, each).length > 0)) {
        const outage = outages.open(key, piece.from, cleanText(reason, target.secrets));
        // An outage whose end the source did not see is closed as if its target had been paused.
        outages.change(outage.id, {
          endedAt: piece.to,
          endedBy: recovered && piece.to === to ? 'recovery' : 'pause',
        });
        if (isOnAnyPage(this.config, target.id)) this.shownOutages.push({ ...outage, endedAt: piece.to });
        counts.outages++;
        if (!isMeasured) counts.unmeasured++;
      }
    }
    return counts;
  }
}

/** Imports in one transaction. `progress` is called for each target before its history is read. */
export function importHistory(
  store: Store,
  config: Config,
  pairs: readonly [Target, Series][],
  { now, progress }: { now: number; progress: (name: string, index: number) => void },
): ImportCounts[] {
  return store.write(() => {
    store.upgrades.finish(config, now);
    const { rows } = matchHistory(config.targets.map(identityOf), store.targets.all());
    const writer = new Writer(store, config, now);
    const imported = pairs.map(([target, series], index) => {
      progress(target.name, index);
      const row = rows.get(target.id) ?? store.targets.add(identityOf(target), now);
      return writer.write(target, row, series.read());
    });
    // In order of time, so that outages that began together become one incident.
    for (const outage of writer.shownOutages.sort((a, b) => a.startedAt - b.startedAt))
      attachToIncident({ store, config, now }, outage, outage.endedAt - outage.startedAt);
    return imported;
  });
}
