import { combinedOptions } from '@/checkers/combined';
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

export function membersOf(target: Target): string[] {
  return combinedOptions(target)?.of ?? [];
}

/**
 * Which channels get a target's alerts, and which targets depend on which. A failing member is treated as if it
 * depended on its combined service, so that the combined service's DOWN is the only one.
 */
export class Routing {
  /**
   * Includes all channels even while alerts are off. Their pending alerts, and the alerts that close a DOWN they
   * received, are kept until alerts are on again.
   */
  readonly channels: Channel[];
  private readonly byId: Map<string, Target>;
  private readonly dependants: Map<string, { target: Target }[]>;
  /** The combined services, by the id of each of their members. */
  private readonly wholes: Map<string, { target: Target }[]>;

  constructor(private readonly config: Config) {
    this.channels = configuredChannels(config.notifier);
    this.byId = new Map(config.targets.map((target) => [target.id, target]));
    const links = config.targets.flatMap(
      (target) => target.depends_on?.map((cause) => ({ cause, target })) ?? [],
    );
    this.dependants = groupBy(links, ({ cause }) => cause);
    const memberships = config.targets.flatMap((target) =>
      membersOf(target).map((member) => ({ member, target })),
    );
    this.wholes = groupBy(memberships, ({ member }) => member);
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

  hasCauses({ id, depends_on }: Target): boolean {
    return depends_on !== undefined || this.wholes.has(id);
  }

  /** The target's direct and indirect dependencies. */
  causesOf(target: Target, isFailing: (target: Target) => boolean): Target[] {
    return reachableFrom(target, (each) => {
      const wholes = this.ownWholesOf(each);
      const counts = wholes.length > 0 && (each === target || isFailing(each));
      return [...this.withIds(each.depends_on ?? []), ...(counts ? wholes : [])];
    });
  }

  dependantsOf(target: Target, isFailing: (target: Target) => boolean): Target[] {
    return reachableFrom(target, (each) => [
      ...(this.dependants.get(each.id)?.map((link) => link.target) ?? []),
      ...this.withIds(membersOf(each)).filter(isFailing),
    ]);
  }

  /** The combined services that follow the target, directly or through others, and whose alerts go to `channel`. */
  wholesOf(target: Target, channel: string): Target[] {
    const following = (each: Target): Target[] => this.ownWholesOf(each).filter(({ paused }) => !paused);
    return reachableFrom(target, following).filter((whole) => receivesAlertsOf(whole, channel));
  }

  isCanary({ id }: Target): boolean {
    return id === this.config.scheduler.canary;
  }

  private ownWholesOf({ id }: Target): Target[] {
    return this.wholes.get(id)?.map((link) => link.target) ?? [];
  }

  private withIds(ids: readonly string[]): Target[] {
    return ids.flatMap((id) => this.byId.get(id) ?? []);
  }
}
