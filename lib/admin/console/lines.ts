// How targets, incidents and windows appear in the console, and how its forms are read.
import { parseMoment } from '@/lib/core/calendar';
import { isoTime } from '@/lib/core/time-format';
import type { Choices, IncidentLine, TargetLine, WindowLine } from '@/lib/status/console-views';
import { verdictsOf } from '@/lib/status/locations';
import { checkedAt, isPolled, latestLatencyMs, type Reading, type Service } from '@/lib/status/reading';
import { incidentView, type Story } from '@/lib/status/stories';
import { windowView, type Window } from '@/lib/status/windows';
import { FROM_CONFIG } from '@/lib/store/maintenance';
import { invalid } from '../requests';
import { field, type Visit } from './screen';

const MOST_CHOICES = 500;

export function targetLine(reading: Reading, service: Service): TargetLine {
  const { target, status, row } = service;
  return {
    id: target.id,
    name: target.name,
    type: target.type,
    address: row?.address ?? '',
    status,
    isPublic: target.public,
    isChecked: isPolled(service),
    pausedBy: target.paused ? 'config' : row?.pausedAt ? 'admin' : null,
    checkedAt: checkedAt(service),
    latencyMs: latestLatencyMs(service),
    reason: row?.reason ?? null,
    detail: row?.detail ?? null,
    verdicts: verdictsOf(reading, service),
  };
}

export function incidentLine(story: Story, updateCount = 0): IncidentLine {
  const isPublic = [...story.impacts.keys()].some(({ target }) => target.public);
  return {
    ...incidentView(story, updateCount),
    isPublic,
    falseAlarm: story.falseAlarm,
    takenOver: story.takenOver,
  };
}

export function windowLine(window: Window): WindowLine {
  const { source, schedule } = window.row;
  return {
    ...windowView(window),
    over: window.status === 'completed',
    fromConfig: source === FROM_CONFIG,
    schedule,
  };
}

/** Where there are too many, those in `needed` and the public ones come first. */
export function choicesOf({ services }: Reading, needed: readonly string[]): Choices {
  const wanted = new Set(needed);
  const rank = ({ target }: Service): number => (wanted.has(target.id) ? 0 : target.public ? 1 : 2);
  const offered = new Set(
    services.toSorted((a, b) => rank(a) - rank(b)).slice(0, Math.max(MOST_CHOICES, wanted.size)),
  );
  const targets = services
    .filter((service) => offered.has(service))
    .map(({ target: { id, name, public: isPublic }, status }) => ({ id, name, isPublic, status }));
  return { targets, more: services.length - targets.length };
}

/** A form gives its times in the page's zone. */
export function timeField({ desk, typed }: Visit, name: string): string | undefined {
  const written = field(typed, name);
  const at = written === undefined ? undefined : parseMoment(written, desk.site.config.page.timezone);
  if (at === null) throw invalid(name, 'must be a date and a time, such as 2026-01-31 02:00.');
  return at === undefined ? undefined : isoTime(at);
}
