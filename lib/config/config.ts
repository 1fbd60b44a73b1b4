import { z } from 'zod';
import { section } from '@/lib/schema/section';
import { notifierSection, type NotifierConfig } from './sections/notifier';
import { pageSection, type PageConfig } from './sections/page';
import { schedulerSection, type SchedulerConfig } from './sections/scheduler';
import { serverSection, type ServerConfig } from './sections/server';
import { storageSection, type StorageConfig } from './sections/storage';
import type { Target } from './sections/target';
import type { Environment } from './variables';

export type { Target };

/** The config under its own keys, with every length of time spelt `…_ms`. */
export interface Config {
  server: ServerConfig;
  page: PageConfig;
  scheduler: SchedulerConfig;
  storage: StorageConfig;
  notifier: NotifierConfig;
  targets: Target[];
  /** The secrets outside the targets and channels, each of which has its own. */
  secrets: string[];
}

export function configSchema<Written>(
  baseDir: string,
  environment: Environment,
  target: z.ZodType<Written>,
): z.ZodType<Omit<Config, 'targets' | 'secrets'> & { targets: Written[] }> {
  return section({
    server: serverSection.prefault({}),
    page: pageSection(baseDir).prefault({}),
    scheduler: schedulerSection.prefault({}),
    storage: storageSection(baseDir, environment).prefault({}),
    notifier: notifierSection(baseDir).prefault({}),
    targets: z.array(target).default([]),
  });
}
