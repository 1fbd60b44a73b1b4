// Runs the stored history through the present config, and compares its DOWNs with those that were made at the time.
import type { DrillQuery, Replay } from '@/lib/base/core/drill';
import { DAY_MS } from '@/lib/base/core/duration';
import { ApiError } from '@/lib/base/core/errors';
import { firstWhere } from '@/lib/base/core/lists';
import { NO_OVERLAYS } from '@/lib/base/core/overlays';
import { plural } from '@/lib/base/core/text';
import { isoTime } from '@/lib/base/core/time-format';
import { timeline } from '@/lib/base/core/timeline';
import type { Span } from '@/lib/base/core/types';
import type { Config } from '@/lib/data/config/config';
import { scratchOf } from '@/lib/data/store/scratch';
import type { Store } from '@/lib/data/store/store';
import { lengthOf, targetsNamed } from './asking';
import { Simulation, type Script } from './simulation';

const MAX_REPLAY_MS = 366 * DAY_MS;

function scriptOf(real: Store, from: number, now: number): Script {
  const history = real.read(
    () =>
      new Map<number, Span[]>(
        real.targets
          .all()
          .map(({ key, state }) => [key, timeline(real.spans.since(key, from), state, NO_OVERLAYS, now)]),
      ),
  );
  return (key, _, at) => {
    const spans = history.get(key) ?? [];
    const span = spans[firstWhere(spans.length, (index) => (spans[index]?.to ?? 0) > at)];
    if (!span || span.from > at) return { status: 'unknown', until: span?.from ?? Infinity };
    return { status: span.state === 'maintenance' ? 'up' : span.state, until: span.to };
  };
}

function compare(real: Store, scratch: Store, from: number): Replay['downs'] {
  const ids = new Map(scratch.targets.all().map(({ key, id }) => [key, id]));
  const downs = new Map<string, Replay['downs'][number]>();
  for (const [column, store] of [
    ['sent', real],
    ['would_send', scratch],
  ] as const)
    for (const { targetKey, channel, count } of store.outbox.countDowns(from)) {
      const place = `${targetKey} ${channel}`;
      const row = downs.get(place) ?? {
        target: ids.get(targetKey ?? 0) ?? '',
        channel,
        sent: 0,
        would_send: 0,
      };
      downs.set(place, { ...row, [column]: count });
    }
  return [...downs.values()].sort(
    (a, b) => a.target.localeCompare(b.target) || a.channel.localeCompare(b.channel),
  );
}

function summaryOf(downs: Replay['downs']): string {
  const channels = [...new Set(downs.map(({ channel }) => channel))].sort();
  const lines = channels.map((channel) => {
    const own = downs.filter((row) => row.channel === channel);
    const sum = (column: 'sent' | 'would_send'): number => own.reduce((total, row) => total + row[column], 0);
    return `On ${channel}, ${plural(sum('sent'), 'DOWN')} would have been ${sum('would_send')}.`;
  });
  return lines.join('\n') || 'There was no DOWN, and with this config there would have been none.';
}

export async function replay(
  real: Store | undefined,
  config: Config,
  query: DrillQuery,
  now: number,
): Promise<Replay> {
  const from = now - lengthOf(query.replay, 'replay', { example: '90d', maxMs: MAX_REPLAY_MS });
  const ids = targetsNamed(query.ids, config).map(({ id }) => id);
  if (!real)
    throw new ApiError(
      400,
      'no_history',
      `There is no history to replay: ${config.storage.sqlite_path} does not exist.`,
    );
  const { store } = scratchOf(real, now, { isReplay: true });
  try {
    const ignore = (): void => undefined;
    const log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
    const withoutSubscribers = {
      ...config,
      subscribers: { ...config.subscribers, enabled: false, channels: [] },
    };
    const simulation = new Simulation(store, withoutSubscribers, from, { log, isCoarse: true });
    await simulation.runUntil(now, scriptOf(real, from, now));
    const downs = compare(real, store, from).filter(({ target }) => ids.length === 0 || ids.includes(target));
    return { summary: summaryOf(downs), from: isoTime(from), to: isoTime(now), downs };
  } finally {
    store.close();
  }
}
