// Lets targets fail, starting now, and tells what would follow.
import {
  DAY_MS,
  describeDuration,
  HOUR_MS,
  MINUTE_MS,
  parseDuration,
  SECOND_MS,
} from '@/lib/base/core/duration';
import type { DrillEvent, DrillQuery, Rehearsal } from '@/lib/base/core/drill';
import { ApiError } from '@/lib/base/core/errors';
import { namesOf, plural } from '@/lib/base/core/text';
import type { Period } from '@/lib/base/core/types';
import type { Config, Target } from '@/lib/data/config/config';
import { scratchOf } from '@/lib/data/store/scratch';
import type { Store } from '@/lib/data/store/store';
import { Routing } from '@/lib/domain/alerts/routing';
import { lengthOf, targetsNamed, withMembers } from './asking';
import { Simulation, type Script } from './simulation';
import { Timeline } from './timeline';

/** Before the drill, so that every target has passed, and mail about planned maintenance has left. */
const WARM_UP_MS = 10 * MINUTE_MS;
const MAX_OUTAGES = 200;

function outagesOf({ for: length, flap }: DrillQuery, start: number): Period[] {
  const end = start + lengthOf(length, 'for', { example: '40m', maxMs: DAY_MS });
  if (!flap) return [{ from: start, to: end }];
  const [downMs = 0, upMs = 0, ...rest] = flap.split('/').map((part) => parseDuration(part.trim()) ?? 0);
  if (downMs < SECOND_MS || upMs < SECOND_MS || rest.length > 0)
    throw new ApiError(
      400,
      'invalid_query',
      '"flap" must be two lengths of time, down and then up, such as 2m/3m.',
    );
  const count = Math.ceil((end - start) / (downMs + upMs));
  if (count > MAX_OUTAGES)
    throw new ApiError(
      400,
      'invalid_query',
      `That would be ${count} outages, and a drill has ${MAX_OUTAGES} at most.`,
    );
  return Array.from({ length: count }, (_, index) => {
    const from = start + index * (downMs + upMs);
    return { from, to: Math.min(end, from + downMs) };
  });
}

function failingWith(named: Target[], config: Config, { alone }: DrillQuery): Target[] {
  const routing = new Routing(config);
  const own = withMembers(named, config);
  const dependants = alone ? [] : own.flatMap((target) => routing.dependantsOf(target, () => undefined));
  return withMembers([...own, ...dependants], config);
}

function scriptOf(failingIds: ReadonlySet<string>, outages: readonly Period[]): Script {
  return (_, id, at) => {
    const next = failingIds.has(id) ? outages.find(({ to }) => to > at) : undefined;
    if (!next) return { status: 'up', until: Infinity };
    return next.from <= at ? { status: 'down', until: next.to } : { status: 'up', until: next.from };
  };
}

function summaryOf(events: readonly DrillEvent[]): string {
  const alerts = events.filter(({ kind }) => kind === 'alert').length;
  const mails = events.reduce((sum, { count = 0 }) => sum + count, 0);
  return `In all: ${plural(alerts, 'message')} to your channels, and ${mails.toLocaleString('en')} to subscribers. Nothing was sent.`;
}

export async function rehearse(
  real: Store | undefined,
  config: Config,
  query: DrillQuery,
  now: number,
): Promise<Rehearsal> {
  if (query.ids.length === 0)
    throw new ApiError(400, 'invalid_query', 'Name the targets that fail, as in "drill Database --for 40m".');
  const named = targetsNamed(query.ids, config);
  const outages = outagesOf(query, now);
  const scratch = scratchOf(real, now, { isReplay: false });
  try {
    let simulation: Simulation | undefined = undefined;
    const timeline = new Timeline(scratch, config, now, () => simulation?.now ?? 0);
    simulation = new Simulation(scratch.store, config, now - WARM_UP_MS, timeline);
    const checkedIds = simulation.checkedIds();
    for (const target of named.filter(
      (each) => !withMembers([each], config).some(({ id }) => checkedIds.has(id)),
    )) {
      const cause = target.type === 'manual' ? 'is a manual target' : 'is paused';
      throw new ApiError(400, 'not_checked', `${target.name} ${cause}, so no check of it can fail.`);
    }
    const failing = failingWith(named, config, query).filter(({ id }) => checkedIds.has(id));
    const names = namesOf(failing.map(({ name }) => name));
    for (const { from, to } of outages) {
      const [fails, is] = failing.length === 1 ? ['fails', 'is'] : ['fail', 'are'];
      timeline.add({ kind: 'service', text: `${names} ${fails} for ${describeDuration(to - from)}` }, from);
      timeline.add({ kind: 'service', text: `${names} ${is} back` }, to);
    }
    const aftermathMs = config.incidents.relapse_window_ms + config.notifier.group_interval_ms + HOUR_MS;
    const script = scriptOf(new Set(failing.map(({ id }) => id)), outages);
    await simulation.runUntil((outages.at(-1)?.to ?? now) + aftermathMs, script);
    const events = timeline.events.toSorted((a, b) => a.after_seconds - b.after_seconds);
    return { summary: summaryOf(events), events };
  } finally {
    scratch.store.close();
  }
}
