import { DAY_MS, HOUR_MS, MINUTE_MS } from '@/lib/base/core/duration';
import type { Log } from '@/lib/base/core/log';
import type { Config } from '@/lib/data/config/config';
import { claimDatabase } from '@/lib/data/store/prepare';
import { Store } from '@/lib/data/store/store';
import { Recorder } from '@/lib/threads/worker/recorder';
import type { TargetResult } from '@/lib/threads/worker/target-result';
import type { DemoService } from './services';

const HISTORY_DAYS = 90;
const ignore = (): void => undefined;
const SILENT: Log = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** One result an hour, or every five minutes in the last two days, or every minute during an outage. */
function* sampleResults(service: DemoService, now: number): Generator<TargetResult['result']> {
  const failures = service.failures.map(({ daysAgo, minutes, status }) => {
    const from = now - daysAgo * DAY_MS;
    return { from, to: from + minutes * MINUTE_MS, status };
  });
  for (let at = now - (service.ageDays ?? HISTORY_DAYS) * DAY_MS; at < now;) {
    const next = failures.find(({ to }) => to > at);
    const status = next && next.from <= at ? next.status : 'up';
    const stepMs = status !== 'up' ? MINUTE_MS : now - at > 2 * DAY_MS ? HOUR_MS : 5 * MINUTE_MS;
    const load = 1 + 0.18 * Math.sin((2 * Math.PI * at) / DAY_MS) + 0.5 * Math.random() ** 6;
    yield {
      at,
      status,
      latencyMs: Math.round(service.latencyMs * load * (status === 'degraded' ? 6 : 1)),
      reason: status === 'up' ? null : 'Sample data.',
      detail: null,
      measure: service.valueAt && { value: service.valueAt(at), unit: '' },
      validUntil: at + stepMs,
      staleAt: at + 2 * stepMs,
    };
    at = Math.min(at + stepMs, next && next.from > at ? next.from : Infinity);
  }
}

/** Made-up results go through the real recorder, so that bars, figures and incidents agree as they always do. */
export function seedHistory(
  config: Config,
  services: readonly DemoService[],
  now: number,
  addIncidents?: (store: Store, config: Config, now: number) => void,
): void {
  const release = claimDatabase(config.storage.sqlite_path);
  const store = new Store(config.storage.sqlite_path);
  const recorder = new Recorder(store, SILENT);
  const targetResults = recorder.configure(config, now - HISTORY_DAYS * DAY_MS).flatMap(({ key, target }) => {
    const service = services.find(({ id }) => id === target.id);
    return service ? [...sampleResults(service, now)].map((result) => ({ key, target, result })) : [];
  });
  recorder.record(targetResults.sort((a, b) => a.result.at - b.result.at));
  store.write(() => addIncidents?.(store, config, now));
  store.close();
  release();
}
