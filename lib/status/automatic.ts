// The words of an automatic incident. They are made when it is read, so a target made private leaves no trace.
import { MINUTE_MS } from '@/lib/core/duration';
import { listOf, namesOf } from '@/lib/core/text';
import type { OutageRow } from '@/lib/store/outages';

/** Events of one kind this close together make one update. */
const SAME_UPDATE_MS = MINUTE_MS;

type Kind = 'began' | 'recovered' | 'unwatched';

export interface Event {
  kind: Kind;
  at: number;
  names: Set<string>;
  /** Outages still open after it. */
  open: number;
}

export function eventsOf(outages: readonly (OutageRow & { name: string })[]): Event[] {
  const single = outages.flatMap(
    ({ startedAt, toldFrom, endedAt, endedBy, name }): { kind: Kind; at: number; name: string }[] => {
      const began = { kind: 'began', at: toldFrom ?? startedAt, name } as const;
      return endedAt === null
        ? [began]
        : [began, { kind: endedBy === 'recovery' ? 'recovered' : 'unwatched', at: endedAt, name }];
    },
  );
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

export function automaticMessage(kind: Kind, names: readonly string[]): string {
  const who = namesOf(names);
  return {
    began: `Our checks of ${who} began failing.`,
    recovered: `${who} ${names.length === 1 ? 'is' : 'are'} working again.`,
    unwatched: `We stopped checking ${who}.`,
  }[kind];
}

export function automaticTitle(names: readonly string[]): string {
  const who = names.length > 2 ? `${names.length} services` : listOf(names);
  return names.length === 1 ? `${who} outage` : `Outage affecting ${who}`;
}
