// A report's incidents. What a page may know of them is decided in lib/domain/views.
import { isoOrNull, isoTime } from '@/lib/base/core/time-format';
import type { Period } from '@/lib/base/core/types';
import { englishTranslator } from '@/lib/base/i18n/translator';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import { listIncidents, summaryOf } from '@/lib/domain/views/incidents';
import type { ReportPage, Viewpoint } from './scope';

export interface ReportedIncident {
  id: number;
  title: string;
  status: string;
  started_at: string;
  resolved_at: string | null;
  /** The ids of the incident's targets that are in the report. */
  targets: string[];
  summary: string;
  /** No public page shows the incident with this text and these targets. */
  private: boolean;
}

interface Search {
  store: Store;
  period: Period;
  now: number;
  /** Whether to include incidents that were posted to the page but concern none of its targets. */
  withoutTargets: boolean;
}

/** Reads incidents as if `targets` were the only targets, so that an automatic title names no others. */
function incidentsOn(
  scope: ReportPage | undefined,
  targets: readonly TargetRow[],
  { store, period: { from, to }, now, withoutTargets }: Search,
): Omit<ReportedIncident, 'private'>[] {
  const byKey = new Map(targets.map((row) => [row.key, row]));
  const t = englishTranslator();
  return listIncidents(
    { store, byKey, audience: 'public', now, scope },
    { since: from, until: to, withoutTargets, isAnnouncement: false, limit: Number.MAX_SAFE_INTEGER },
  )
    .filter(({ startedAt, resolvedAt }) => startedAt < to && (resolvedAt ?? Infinity) >= from)
    .reverse()
    .map(({ id, title, status, startedAt, resolvedAt, impacts, updates: [latest] }) => ({
      id,
      title: t.text(title),
      status,
      started_at: isoTime(startedAt),
      resolved_at: isoOrNull(resolvedAt),
      targets: [...impacts.keys()].map((row) => row.id),
      summary: latest ? t.text(summaryOf(latest)) : '',
    }));
}

function wordingOf({ id, title, summary, targets }: Omit<ReportedIncident, 'private'>): string {
  return JSON.stringify([id, title, summary, targets.toSorted()]);
}

/** Oldest first. */
export function reportIncidents(
  { scope, openPages }: Viewpoint,
  targets: readonly TargetRow[],
  search: Search,
): ReportedIncident[] {
  const published = new Set(
    openPages?.flatMap((page) => {
      const shown = targets.filter(({ id }) => page.targetIds.has(id));
      return incidentsOn(page, shown, search).map(wordingOf);
    }),
  );
  return incidentsOn(scope, targets, search).map((incident) => ({
    ...incident,
    private: openPages !== undefined && !published.has(wordingOf(incident)),
  }));
}

/** Merges an incident that was read on several pages: the first page's text, and all pages' targets. Oldest first. */
export function withoutRepeats(incidents: readonly ReportedIncident[]): ReportedIncident[] {
  const byId = new Map<number, ReportedIncident>();
  for (const incident of incidents) {
    const first = byId.get(incident.id);
    byId.set(incident.id, first ? { ...first, targets: [...first.targets, ...incident.targets] } : incident);
  }
  return [...byId.values()].sort((a, b) => a.started_at.localeCompare(b.started_at));
}
