import { MINUTE_MS } from '@/lib/core/duration';
import { listOf } from '@/lib/core/text';
import type { IncidentFilter } from '@/lib/store/incidents';
import type { OutageRow } from '@/lib/store/outages';
import type { Reading, Service } from './reading';
import type { IncidentView, UpdateView } from './views';

const MOST_NAMED = 6;
const MOST_UPDATES = 200;
/** Events of one kind this close together make one update. */
const SAME_UPDATE_MS = MINUTE_MS;

type Outage = OutageRow & { service: Service };

/** An incident as one audience may know it. */
export interface Story extends IncidentView {
  services: Service[];
  outages: Outage[];
}

interface Event {
  kind: 'began' | 'recovered' | 'unwatched';
  at: number;
  names: Set<string>;
  /** Outages still open after it. */
  open: number;
}

function eventsOf(outages: readonly Outage[]): Event[] {
  const single = outages.flatMap(({ startedAt, endedAt, endedBy, service: { name } }) => [
    { kind: 'began' as const, at: startedAt, name },
    ...(endedAt === null
      ? []
      : [
          {
            kind: endedBy === 'recovery' ? ('recovered' as const) : ('unwatched' as const),
            at: endedAt,
            name,
          },
        ]),
  ]);
  const events: Event[] = [];
  for (const { kind, at, name } of single.sort((a, b) => a.at - b.at)) {
    const last = events.at(-1);
    const open = (last?.open ?? 0) + (kind === 'began' ? 1 : -1);
    if (last?.kind !== kind || at - last.at > SAME_UPDATE_MS)
      events.push({ kind, at, names: new Set([name]), open });
    else Object.assign(last, { open, names: last.names.add(name), at: open === 0 ? at : last.at });
  }
  return events;
}

function updateOf({ kind, at, names, open }: Event): UpdateView {
  const all = [...names];
  const cut = MOST_NAMED - 1;
  const who = listOf(
    all.length > MOST_NAMED ? [...all.slice(0, cut), `${all.length - cut} other services`] : all,
  );
  const message = {
    began: `Our checks of ${who} began failing.`,
    recovered: `${who} ${all.length === 1 ? 'is' : 'are'} working again.`,
    unwatched: `We stopped checking ${who}.`,
  }[kind];
  return { status: open === 0 ? 'resolved' : 'investigating', at, message };
}

/** Worded when it is read, so that a target that has become private leaves no trace in it. */
function tell(id: number, outages: Outage[]): Story {
  const services = [...new Set(outages.map(({ service }) => service))];
  const names = services.map(({ name }) => name);
  const who = names.length > 2 ? `${names.length} services` : listOf(names);
  const events = eventsOf(outages);
  const last = events.at(-1);
  return {
    id,
    title: names.length === 1 ? `${who} outage` : `Outage affecting ${who}`,
    startedAt: events[0]?.at ?? 0,
    resolvedAt: last?.open === 0 ? last.at : null,
    updates: events.slice(-MOST_UPDATES).map(updateOf).reverse(),
    services,
    outages,
  };
}

/** The incidents that the reading's audience may see, newest first; with `about`, only that service's. */
export function stories(reading: Reading, filter: IncidentFilter, about?: Service): Story[] {
  const { incidents, outages } = reading.store;
  const visible = new Map(
    reading.services.flatMap((service) => (service.row ? [[service.row.key, service]] : [])),
  );
  const keys = about ? [about.row?.key ?? 0] : [...visible.keys()];
  const found = new Map(incidents.concerning(keys, filter).map(({ id }): [number, Outage[]] => [id, []]));
  for (const outage of outages.ofIncidents([...found.keys()])) {
    const service = visible.get(outage.targetKey);
    if (service) found.get(outage.incidentId ?? 0)?.push({ ...outage, service });
  }
  return [...found].map(([id, own]) => tell(id, own));
}

/** One page of incidents, and the `before` that gives the next. */
export function storyPage(
  reading: Reading,
  limit: number,
  before?: number,
): { page: Story[]; older: number | null } {
  const found = stories(reading, { before, limit: limit + 1 });
  const page = found.slice(0, limit);
  return { page, older: found.length > limit ? (page.at(-1)?.id ?? null) : null };
}
