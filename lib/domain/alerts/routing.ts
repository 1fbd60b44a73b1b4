import { combinedOptions } from '@/checkers/combined';
import { isFailure } from '@/lib/base/core/levels';
import { groupBy } from '@/lib/base/core/lists';
import type { CheckStatus } from '@/lib/base/core/types';
import type { Config, Target } from '@/lib/data/config/config';
import { isOnAnyPage } from '@/lib/data/config/pages';
import { configuredChannels } from '@/lib/data/config/sections/notifier';
import type { Channel } from '@/lib/io/channels/send';

interface AlertRoute {
  channel: string;
  thresholdMs: number;
  remindMs: number | undefined;
}

/** A target's confirmed status. */
type StatusOf = (target: Target) => CheckStatus | undefined;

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

  /**
   * The target's direct and indirect dependencies. A dependency that has only a partial outage still works for some,
   * so it does not explain a failure.
   */
  causesOf(target: Target, statusOf: StatusOf): Target[] {
    return reachableFrom(target, (each) => {
      const wholes = this.ownWholesOf(each);
      const counts = wholes.length > 0 && (each === target || isFailure(statusOf(each)));
      const dependencies = this.withIds(each.depends_on ?? []).filter(
        (cause) => statusOf(cause) !== 'partial',
      );
      return [...dependencies, ...(counts ? wholes : [])];
    });
  }

  /** The targets whose failures the target's outage explains. */
  dependantsOf(target: Target, statusOf: StatusOf): Target[] {
    return reachableFrom(target, (each) => {
      const links = this.dependants.get(each.id);
      return [
        ...(links && statusOf(each) !== 'partial' ? links.map((link) => link.target) : []),
        ...this.withIds(membersOf(each)).filter((member) => isFailure(statusOf(member))),
      ];
    });
  }

  /** A member that no page shows is silent while all its combined services are, as when they are muted. */
  isSilencedByWholes(target: Target, isSilent: (whole: Target) => boolean): boolean {
    const wholes = this.ownWholesOf(target);
    return (
      wholes.length > 0 &&
      !isOnAnyPage(this.config, target.id) &&
      wholes.every((whole) => isSilent(whole) || this.isSilencedByWholes(whole, isSilent))
    );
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
