import { groupBy } from '@/lib/base/core/lists';
import type { Config, Target } from '@/lib/data/config/config';
import { configuredChannels } from '@/lib/data/config/sections/notifier';
import type { Channel } from '@/lib/io/channels/send';

interface AlertRoute {
  channel: string;
  thresholdMs: number;
  remindMs: number | undefined;
}

/** Every target reachable from `start`, nearest first, excluding `start`. */
function reachableFrom(start: Target, next: (target: Target) => readonly Target[]): Target[] {
  const found = new Set([start]);
  for (const target of found) for (const each of next(target)) found.add(each);
  return [...found].slice(1);
}

export function receivesAlertsOf({ notify }: Target, channel: string): boolean {
  return notify?.includes(channel) ?? true;
}

/** Which channels get a target's alerts, and which targets depend on which. */
export class Routing {
  /**
   * Includes all channels even while alerts are off. Their pending alerts, and the alerts that close a DOWN they
   * received, are kept until alerts are on again.
   */
  readonly channels: Channel[];
  private readonly byId: Map<string, Target>;
  private readonly dependants: Map<string, { target: Target }[]>;

  constructor(private readonly config: Config) {
    this.channels = configuredChannels(config.notifier);
    this.byId = new Map(config.targets.map((target) => [target.id, target]));
    const links = config.targets.flatMap(
      (target) => target.depends_on?.map((cause) => ({ cause, target })) ?? [],
    );
    this.dependants = groupBy(links, ({ cause }) => cause);
  }

  thresholdOf(target: Target): number {
    return target.down_threshold_ms ?? this.config.notifier.down_threshold_ms;
  }

  degradedThresholdOf({ degraded_threshold_ms: own }: Target): number | null {
    return own === undefined ? this.config.notifier.degraded_threshold_ms : own;
  }

  /** A channel's threshold replaces the default. If the target sets one too, the longer applies. */
  routesOf(target: Target): AlertRoute[] {
    if (!this.config.notifier.enabled) return [];
    return this.channels
      .filter(({ name }) => receivesAlertsOf(target, name))
      .map(({ name, down_threshold_ms: own, remind_every_ms: remindMs }) => ({
        channel: name,
        remindMs,
        thresholdMs:
          own === undefined ? this.thresholdOf(target) : Math.max(own, target.down_threshold_ms ?? 0),
      }));
  }

  /** The target's direct and indirect dependencies. */
  causesOf(target: Target): Target[] {
    return reachableFrom(target, ({ depends_on = [] }) =>
      depends_on.flatMap((id) => this.byId.get(id) ?? []),
    );
  }

  dependantsOf(target: Target): Target[] {
    return reachableFrom(target, ({ id }) => this.dependants.get(id)?.map((link) => link.target) ?? []);
  }

  isCanary({ id }: Target): boolean {
    return id === this.config.scheduler.canary;
  }
}
