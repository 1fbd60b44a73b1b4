import { inboundOptions, senderIdOf, type InboundOptions } from '@/checkers/inbound';
import { matchAlerts, NOTHING_FIRES, type Matched, type Verdict } from '@/checkers/signals/verdict';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { cleanText } from '@/lib/base/core/secrets';
import type { Config, Target } from '@/lib/data/config/config';
import { MAX_OPEN_ALERTS, type InboundAlertRow } from '@/lib/data/store/inbound';
import type { Store } from '@/lib/data/store/store';
import { judge, lapsesAt } from '@/lib/domain/inbound/judge';
import { withDeadline } from '@/lib/io/net/deadline';
import type { Recorded, Recorder } from './recorder';
import type { MonitoredTarget, TargetResult } from './target-result';

/** Time for a late tick to repeat a result, before the page shows the target as having no data. */
const SLACK_MS = 5 * SECOND_MS;
const MATCH_WITHIN_MS = 10 * SECOND_MS;

const NO_EVENT = 'No event has come with this token yet.';
const FULL = `The token has ${MAX_OPEN_ALERTS} open alerts, so we refuse new ones.`;
/** What can keep an event from reaching us. */
const OBSTACLES = {
  uplink: 'The canary fails, so alerts may not reach us.',
  storage: 'The database cannot be written, so we refuse alerts.',
};
export type Obstacle = keyof typeof OBSTACLES;

interface InboundTarget {
  key: number;
  target: Target;
  options: InboundOptions;
  sender: string;
  watchedSince: number;
  /** Undefined until the sender's alerts have been read. `gap` says why having no alerts would not mean up. */
  found?: { matched: Matched<InboundAlertRow>[]; gap: string | undefined };
  nextAt: number;
}

/**
 * Turns stored alerts into results. Every result is repeated after one `recheck`, so that downtime and thresholds
 * advance, and so that only the time in which we run counts as observed.
 */
export class InboundTargets {
  private targets: InboundTarget[] = [];
  private readonly changedSenders = new Set<string>();
  private isMatching = false;
  private isStopping = false;

  constructor(
    private readonly store: Store,
    private readonly recorder: Recorder,
  ) {}

  configure(watched: readonly MonitoredTarget[], config: Config, now: number): void {
    const { store } = this;
    store.write(() => {
      this.targets = watched.flatMap(({ key, target }) => {
        const options = inboundOptions(target);
        if (!options) return [];
        const watchedSince = store.inbound.watch(key, now);
        return { key, target, options, sender: senderIdOf(options.token), watchedSince, nextAt: -Infinity };
      });
      // The alerts of a paused target are kept, since they may still be firing when it is resumed.
      const tokens = config.targets.flatMap((target) => inboundOptions(target)?.token ?? []);
      store.inbound.keepOnly(
        tokens.map(senderIdOf),
        this.targets.map(({ key }) => key),
        now,
      );
    });
    for (const { sender } of this.targets) this.changedSenders.add(sender);
  }

  noteEvent(sender: string): void {
    this.changedSenders.add(sender);
  }

  /** Makes the next `record` end each target's observed time. */
  noteStop(): void {
    this.isStopping = true;
    for (const each of this.targets) each.nextAt = -Infinity;
  }

  /** Reads the alerts of each sender that has sent an event, and finds their targets. Returns whether it read any. */
  async match(now: number): Promise<boolean> {
    if (this.isMatching || this.changedSenders.size === 0) return false;
    this.isMatching = true;
    try {
      for (const sender of [...this.changedSenders]) {
        this.changedSenders.delete(sender);
        await this.matchSender(sender, now).catch((error: unknown) => {
          this.changedSenders.add(sender);
          throw error;
        });
      }
      return true;
    } finally {
      this.isMatching = false;
    }
  }

  /** Stores the results that are due. A `nextAt` that is further ahead than we set it means that the clock stepped back. */
  record(now: number, obstacle?: Obstacle): Recorded {
    const due = this.targets.filter(
      ({ nextAt, target }) => nextAt <= now || nextAt > now + target.recheck_ms,
    );
    const recorded = this.recorder.record(due.flatMap((each) => this.resultOf(each, now, obstacle) ?? []));
    for (const each of due) each.nextAt = now + each.target.recheck_ms;
    return recorded;
  }

  private async matchSender(sender: string, now: number): Promise<void> {
    const { store } = this;
    const targets = this.targets.filter((each) => each.sender === sender);
    if (targets.length === 0) return;
    const isHeard = store.inbound.hasHeardFrom(sender);
    const alerts = store.inbound.open(sender);
    const trustedNow = store.clock.trusted(now);
    // An alert can be forgotten once it has lapsed for every target, and gives none of them no data.
    const unused = new Set(
      alerts.filter((alert) => targets.every(({ options }) => lapsesAt(alert, options) <= trustedNow)),
    );
    const findings = new Map<InboundTarget, NonNullable<InboundTarget['found']>>();
    for (const each of targets) {
      // Pausing and resuming a target is how an operator says that its lapsed alerts are over.
      const current = alerts.filter((alert) => lapsesAt(alert, each.options) > each.watchedSince);
      try {
        const matched = await withDeadline(MATCH_WITHIN_MS, (deadline) =>
          matchAlerts(current, each.options, deadline),
        );
        for (const { alert } of matched) unused.delete(alert);
        findings.set(each, { matched, gap: isHeard ? undefined : NO_EVENT });
      } catch (error) {
        unused.clear();
        findings.set(each, { matched: [], gap: messageOf(error) });
      }
    }
    const fullness = alerts.length - unused.size >= MAX_OPEN_ALERTS ? FULL : undefined;
    for (const [each, { matched, gap = fullness }] of findings)
      Object.assign(each, { found: { matched, gap }, nextAt: -Infinity });
    if (unused.size > 0)
      store.inbound.forget(
        sender,
        [...unused].map(({ key }) => key),
        now - 1,
      );
  }

  private resultOf(
    { key, target, options, found }: InboundTarget,
    at: number,
    obstacle?: Obstacle,
  ): TargetResult | undefined {
    const row = this.store.targets.get(key);
    // A new target has no result until its first event, so that the banner leaves it out and nobody is alerted.
    if (!found || !row || (found.gap === NO_EVENT && !row.state.last)) return undefined;
    const judged = judge(found.matched, options, at);
    const gap = judged.status === 'up' ? (obstacle ? OBSTACLES[obstacle] : found.gap) : undefined;
    const { status, reason: fullReason }: Verdict = gap ? { status: 'unknown', reason: gap } : judged;
    const reason = cleanText(fullReason, target.secrets);
    const { last } = row.state;
    const validUntil = this.isStopping ? at : at + target.recheck_ms;
    return {
      key,
      target,
      isRepeat: last?.status === status && row.reason === reason && at <= last.staleAt,
      result: {
        ...{ at, status, reason, latencyMs: 0, detail: status === 'up' ? NOTHING_FIRES : null },
        ...{ validUntil, staleAt: this.isStopping ? at : validUntil + SLACK_MS },
        uplinkLost: gap === OBSTACLES.uplink || undefined,
      },
    };
  }
}
