import * as z from 'zod';
import { section } from '@/lib/base/fields/section';
import { text } from '@/lib/base/fields/values';
import { authSection, validateAuth, type AuthConfig } from './sections/auth';
import { clusterSection, type ClusterConfig } from './sections/cluster';
import { heartbeatSection, type HeartbeatConfig } from './sections/heartbeat';
import { incidentsSection, type IncidentsConfig } from './sections/incidents';
import { maintenanceSection, validateLength, type MaintenanceConfig } from './sections/maintenance';
import { notifierSection, type NotifierConfig } from './sections/notifier';
import { pageSection, type PageConfig } from './sections/page';
import { pagesSection, validatePages, type WrittenPage } from './sections/pages';
import { publishSection, validateMirrors, type MirrorConfig } from './sections/publish';
import { schedulerSection, type SchedulerConfig } from './sections/scheduler';
import { serverSection, type ServerConfig } from './sections/server';
import { standbySection, validateStandby, type StandbyConfig } from './sections/standby';
import { storageSection, type StorageConfig } from './sections/storage';
import { subscribersSection, type SubscribersConfig, type WrittenSubscribers } from './sections/subscribers';
import type { Target } from './sections/target';
import type { Environment } from './variables';

export type { Target };

/** The file that the console and the API may write, as it was read. */
export interface Editable {
  path: string;
  /** Empty if there is no such file yet. */
  text: string;
  targetIds: string[];
}

/** The config under its own keys, with every length of time spelt `…_ms`. */
export interface Config {
  server: ServerConfig;
  auth: AuthConfig;
  page: PageConfig;
  /** The pages other than the default one. `pagesOf` gives all pages, with their targets. */
  pages: WrittenPage[];
  scheduler: SchedulerConfig;
  storage: StorageConfig;
  notifier: NotifierConfig;
  incidents: IncidentsConfig;
  subscribers: SubscribersConfig;
  maintenance: MaintenanceConfig[];
  cluster: ClusterConfig;
  publish: MirrorConfig[];
  heartbeat?: HeartbeatConfig | undefined;
  standby?: StandbyConfig | undefined;
  /** The config's own targets, and then those of the editable file. */
  targets: Target[];
  editable?: Editable | undefined;
  /** The secrets outside the targets and channels. Each target and channel has its own list. */
  secrets: string[];
  /** The paths in `${file:…}`. */
  secretFiles: string[];
  /** With a standby: by section, what the instances compare to find a config that differs. */
  digests?: Partial<Record<string, string>> | undefined;
  /** As `file:line:column: message`. */
  warnings: string[];
}

export function configSchema<Written>(
  baseDir: string,
  environment: Environment,
  target: z.ZodType<Written>,
): z.ZodType<
  Omit<Config, 'targets' | 'secrets' | 'secretFiles' | 'warnings' | 'subscribers' | 'editable'> & {
    editable?: string | undefined;
    targets: Written[];
    subscribers: WrittenSubscribers;
  }
> {
  return section({
    server: serverSection(baseDir, environment).prefault({}),
    auth: authSection(baseDir).prefault({}),
    page: pageSection(baseDir).prefault({}),
    pages: pagesSection(baseDir).default([]),
    scheduler: schedulerSection.prefault({}),
    storage: storageSection(baseDir, environment).prefault({}),
    notifier: notifierSection(baseDir).prefault({}),
    incidents: incidentsSection.prefault({}),
    subscribers: subscribersSection(baseDir).prefault({}),
    maintenance: maintenanceSection.default([]),
    cluster: clusterSection(baseDir).prefault({}),
    publish: publishSection(baseDir).default([]),
    heartbeat: heartbeatSection(baseDir).optional(),
    standby: standbySection(baseDir).optional(),
    editable: text().optional(),
    targets: z.array(target).default([]),
  }).superRefine(
    (
      { server, auth, notifier, subscribers, maintenance, page, pages, publish, standby, cluster, targets },
      context,
    ) => {
      const report = (path: PropertyKey[], message: string): void =>
        context.addIssue({ code: 'custom', path, message });
      validateAuth({ server, auth }, report);
      validatePages({ server, auth, page, pages }, report);
      validateMirrors({ server, pages, publish }, report);
      validateStandby({ standby, server, publish }, report);
      const hasRelay = Boolean((subscribers.smtp ?? notifier.smtp).host);
      if (subscribers.enabled && !hasRelay)
        report(
          ['subscribers', 'enabled'],
          'needs notifier.smtp.host or subscribers.smtp.host to send mail through.',
        );
      if (!hasRelay && subscribers.channels.some((each) => typeof each !== 'string' && each.type === 'email'))
        report(
          ['subscribers', 'channels'],
          'needs notifier.smtp.host or subscribers.smtp.host for its mail.',
        );
      if (subscribers.enabled && !server.public_url)
        report(['subscribers', 'enabled'], 'needs server.public_url, for the links in its mail.');
      if (subscribers.channels.length > 0 && !server.public_url)
        report(['subscribers', 'channels'], 'needs server.public_url, for the links in its messages.');
      if (targets.length > 0 && cluster.locations.length > 0 && !cluster.redis_url)
        report(['cluster', 'redis_url'], 'is required when there are locations.');
      for (const [index, window] of maintenance.entries()) {
        const problem = validateLength(window, page.timezone);
        if (problem) report(['maintenance', index, 'ends_at'], problem);
      }
    },
  );
}
