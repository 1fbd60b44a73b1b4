// Polls Alertmanager. An alert that has left its list is over, unless Alertmanager or Prometheus has just been away.
import * as z from 'zod';
import type { Pass, ProbeContext } from '@/checkers/checker';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { isFailure } from '@/lib/base/core/levels';
import { parseJson } from '@/lib/base/core/text';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import type { AlertRules } from './alert-keys';
import { noData, Source, type SourceOptions } from './source';
import { matchAlerts, NOTHING_FIRES, summaryIn, verdictOf } from './verdict';

/** Alertmanager starts with no alerts. Prometheus sends each again at its first evaluation after a minute. */
const REFILL_MS = 2 * MINUTE_MS;
/** Prometheus makes an alert valid for four of its periods, and renews it within two. */
const OVERDUE_SHARE = 2.5 / 4;
/**
 * How long we show no data after Prometheus went quiet. A healthy Prometheus may have nothing to send, so the wait must
 * end. It can be longer if Prometheus has an alert that always fires.
 */
const QUIET_MS = { withWatchdog: DAY_MS, without: HOUR_MS };

const QUIET = 'Prometheus has stopped renewing its alerts in Alertmanager. Check that it runs.';
const RESTARTED = 'Alertmanager started less than 2 minutes ago, and may not have all alerts again yet.';

const time = z.string().transform(Date.parse).pipe(z.number());
const texts = z.record(z.string(), z.string());

const alertList = z.array(
  z
    .object({
      labels: texts,
      annotations: texts.default({}),
      updatedAt: time,
      endsAt: time,
      generatorURL: z.string().default(''),
    })
    .transform(({ annotations, generatorURL, ...alert }) => ({
      ...alert,
      summary: summaryIn(annotations),
      /** The Prometheus that sent the alert. Empty for an alert that was added by hand, which nobody renews. */
      sender: generatorURL.replace(/\?.*/s, ''),
    })),
);
type Alert = z.output<typeof alertList>[number];

/** The cursor: which Prometheus went quiet, and until when we wait for it. */
const quietSender = z.object({ sender: z.string(), until: z.number() });
type QuietSender = z.output<typeof quietSender>;

function isOverdue({ sender, updatedAt, endsAt }: Alert, now: number): boolean {
  return sender !== '' && now - updatedAt > OVERDUE_SHARE * (endsAt - updatedAt);
}

/** The Prometheus whose alerts are about to expire, or have expired, because nothing renews them. */
function findQuietSender(
  all: readonly Alert[],
  matching: readonly Alert[],
  cursor: string | null,
  now: number,
): QuietSender | undefined {
  const watchdogs = all.filter(({ labels }) => labels.alertname === 'Watchdog');
  const [watchdog] = watchdogs;
  if (watchdog && watchdogs.every((each) => isOverdue(each, now)))
    return { sender: watchdog.sender, until: watchdog.endsAt + QUIET_MS.withWatchdog };
  const known = quietSender.safeParse(parseJson(cursor ?? '')).data;
  const isBack = all.some((alert) => alert.sender === known?.sender && !isOverdue(alert, now));
  if (known && now < known.until && !isBack) return known;
  const overdue = matching.find((alert) => isOverdue(alert, now));
  return overdue && { sender: overdue.sender, until: overdue.endsAt + QUIET_MS.without };
}

export async function pollAlerts(
  options: SourceOptions & AlertRules,
  deadline: Deadline,
  context: ProbeContext,
): Promise<Pass> {
  const source = new Source('Alertmanager', options, deadline, context);
  // The list includes silenced and inhibited alerts. They count, since a silence is no recovery.
  const { body: alerts, now } = await source.get('/api/v2/alerts', alertList);
  const matched = await matchAlerts(alerts, options, deadline);
  const matching = matched.map(({ alert }) => alert);
  const quiet = findQuietSender(alerts, matching, context.cursor, now);
  const cursor = JSON.stringify(quiet ?? {});
  const { status, reason } = verdictOf(
    matched.map((each) => (isOverdue(each.alert, now) ? { ...each, doubt: QUIET } : each)),
  );
  if (isFailure(status) || status === 'unknown') throw new Failure(reason ?? '', { status, cursor });
  if (quiet) throw noData(QUIET, cursor);

  // Asked after the list, so that a restart between the two requests is noticed too.
  const { body: about } = await source.get('/api/v2/status', z.object({ uptime: time }));
  if (now - about.uptime < REFILL_MS) throw noData(RESTARTED, cursor);
  return { detail: reason ?? NOTHING_FIRES, degraded: reason ?? undefined, cursor };
}
