import { join, resolve } from 'node:path';
import cron from 'node-cron';
import type { z } from 'zod';
import { cronRule } from '@/lib/base/core/cron';
import { DAY_MS } from '@/lib/base/core/duration';
import { section } from '@/lib/base/fields/section';
import { longDuration } from '@/lib/base/fields/time';
import { checkedText, integer, text } from '@/lib/base/fields/values';
import type { Environment } from '@/lib/data/config/variables';
import { assertCron } from './target';

function assertSchedule(expression: string): void {
  // cron.validate alone accepts days that never come.
  assertCron(expression);
  if (!cron.validate(expression)) throw new Error('must be a plain cron expression, such as "0 3 * * *".');
  // node-cron would require both day fields to match, while our other schedules require either.
  if (cronRule(expression).matchesEitherDay)
    throw new Error('may name days of the month or weekdays, but not both.');
}

export const storageSection = (baseDir: string, { STATE_DIRECTORY }: Environment) =>
  section({
    sqlite_path: text()
      // systemd separates several state directories with colons.
      .prefault(join(STATE_DIRECTORY?.split(':')[0] || 'data', 'statuspage.db'))
      .transform((path) => resolve(baseDir, path)),
    history_ms: longDuration({ minMs: DAY_MS }).default(1830 * DAY_MS),
    backup: section({
      directory: text().transform((path) => resolve(baseDir, path)),
      schedule: checkedText(assertSchedule, 200).default('0 3 * * *'),
      keep: integer(1, 1000).default(7),
    }).optional(),
  });

export type StorageConfig = z.output<ReturnType<typeof storageSection>>;
