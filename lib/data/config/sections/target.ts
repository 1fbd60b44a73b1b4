import * as z from 'zod';
import { CHECK_TYPES, checkers, type CheckType } from '@/checkers/registry';
import { cronRule } from '@/lib/base/core/cron';
import { messageOf } from '@/lib/base/core/errors';
import { HUB, needsProbes } from '@/lib/base/core/locations';
import { translationsKey } from '@/lib/base/fields/language';
import { byType, rule, section } from '@/lib/base/fields/section';
import { duration, durationOrOff } from '@/lib/base/fields/time';
import {
  checkedText,
  choice,
  flag,
  list,
  percentage,
  rawText,
  text,
  timeZone,
} from '@/lib/base/fields/values';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { locationsKey } from './cluster';
import { interval, runLength, timeout, type SchedulerConfig } from './scheduler';

export function assertCron(expression: string): void {
  let parsed;
  try {
    parsed = cronRule(expression);
  } catch (error) {
    throw new Error(`is not a cron expression such as "*/5 * * * *": ${messageOf(error)}`);
  }
  if (parsed.next(Date.now()) === undefined) throw new Error('names a day that never comes.');
}

/** Names and ids end up in URLs, where a browser would resolve "." and "..". */
const label = (): z.ZodString =>
  text(200)
    .normalize()
    .refine((name) => !/^\.\.?$|\p{Cs}/u.test(name), 'cannot be used in a URL. Choose another.');

const typeKey = choice(CHECK_TYPES, { postgresql: 'postgres', https: 'http' });

export const commonKeys = {
  name: label(),
  type: typeKey,
  id: label().optional(),
  group: text(200).normalize().optional(),
  description: text().optional(),
  translations: translationsKey({
    name: text(200),
    description: text(),
    group: text(200),
    value_label: text(100),
    value_unit: text(30),
  }).optional(),
  tags: z.record(z.string(), rawText()).default({}),
  public: flag().default(true),
  critical: flag().default(true),
  paused: flag().default(false),
  interval_ms: interval.optional(),
  timeout_ms: timeout.optional(),
  recheck_ms: interval.optional(),
  down_after_failures: runLength.optional(),
  up_after_successes: runLength.optional(),
  // Left unset rather than defaulted, since a channel's threshold replaces only the default.
  down_threshold_ms: duration().optional(),
  degraded_threshold_ms: durationOrOff().optional(),
  objective: percentage().optional(),
  show_value: section({ label: text(100), unit: text(30).optional() }).optional(),
  notify: list(text().normalize(), (names) => names.split(',')).optional(),
  depends_on: list(text().normalize()).optional(),
  locations: locationsKey()
    .refine((names) => names.length > 0, `must name at least one location. This machine is "${HUB}".`)
    .optional(),
  schedule: checkedText(assertCron, 200).optional(),
  timezone: timeZone().optional(),
  degraded_after_ms: duration({ minMs: 1 }).optional(),
  down_after_ms: duration({ minMs: 1 }).optional(),
};

const POLLING_KEYS = [
  'interval_ms',
  'timeout_ms',
  'schedule',
  'degraded_after_ms',
  'down_after_ms',
  'locations',
] as const;

/** The keys that would do nothing for a type that is not polled. */
const INAPPLICABLE_KEYS = {
  nothing: [...POLLING_KEYS, 'recheck_ms'],
  pings: ['interval_ms', 'timeout_ms', 'down_after_ms', 'locations'],
  alerts: [...POLLING_KEYS, 'down_after_failures', 'up_after_successes'],
  members: [...POLLING_KEYS, 'recheck_ms', 'down_after_failures', 'up_after_successes'],
} as const;

export function appliesTo(type: CheckType, key: string): boolean {
  const { fedBy } = checkers[type];
  return !fedBy || !INAPPLICABLE_KEYS[fedBy].some((each) => each === key);
}

const VALUE_HINTS: Partial<Record<CheckType, string>> = {
  http: ' Set value to the JSONPath of one.',
  postgres: ' Give it a query.',
  mysql: ' Give it a query.',
};

type CommonKeys = z.output<z.ZodObject<typeof commonKeys>>;
export type WrittenTarget = CommonKeys & Record<string, unknown>;

type Inherited =
  | 'id'
  | 'interval_ms'
  | 'timeout_ms'
  | 'recheck_ms'
  | 'down_after_failures'
  | 'up_after_successes'
  | 'timezone';

/** A target with every default filled in. Plain data, so that it can be sent to the worker. */
export type Target = Omit<CommonKeys, Inherited> & { [Key in Inherited]-?: NonNullable<CommonKeys[Key]> } & {
  /** The keys specific to the target's type, which only that type's checker reads. */
  options: object;
  secrets: string[];
};

export function targetSection(type: CheckType, baseDir: BaseDir): z.ZodType<WrittenTarget> {
  const checker = checkers[type];
  return section({ ...commonKeys, ...checker.keys(baseDir) }).superRefine(
    rule((target, report) => {
      if (target.schedule && target.interval_ms)
        report('schedule', 'replaces interval. Keep one of the two.');
      for (const key of checker.fedBy ? INAPPLICABLE_KEYS[checker.fedBy] : [])
        if (target[key] !== undefined)
          report(key, `has no effect, since a ${type} target is not checked by us.`);
      for (const key of checker.fedBy === 'pings'
        ? (['down_after_failures', 'up_after_successes'] as const)
        : [])
        if ((target[key] ?? 1) > 1) report(key, 'is always 1 for a check-in, where each run counts.');
      for (const key of checker.asksSource ? (['degraded_after_ms', 'down_after_ms'] as const) : [])
        if (target[key] !== undefined)
          report(key, `has no effect, since a ${type} check does not measure the service's response time.`);
      if (needsProbes(target) && 'dsn' in target && /^sqlite:/.test(String(target.dsn)))
        report('locations', 'cannot be used for a SQLite file, since a probe reads no file.');
      if (needsProbes(target) && checker.onlyOnHub)
        report('locations', `cannot be used, since a ${type} target is checked from this machine only.`);
      if (target.show_value && !checker.findsValue?.(target))
        report(
          'show_value',
          `needs a check that finds a number, and this ${type} target finds none.${VALUE_HINTS[type] ?? ''}`,
        );
      checker.validate?.(target, report);
    }),
  );
}

export function targetSchema(baseDir: string): z.ZodType<WrittenTarget> {
  return byType(commonKeys, (type) => targetSection(type, baseDir));
}

interface Defaults {
  scheduler: SchedulerConfig;
  page: { timezone: string };
}

export function withDefaults(written: WrittenTarget, { scheduler, page }: Defaults): Target {
  const entries = Object.entries(written);
  const common = Object.fromEntries(entries.filter(([key]) => key in commonKeys)) as CommonKeys;
  const interval_ms = common.interval_ms ?? checkers[common.type].defaultIntervalMs ?? scheduler.interval_ms;
  const confirming = checkers[common.type].fedBy
    ? { down_after_failures: 1, up_after_successes: 1 }
    : scheduler;
  return {
    ...common,
    id: common.id ?? common.name,
    interval_ms,
    timeout_ms: common.timeout_ms ?? scheduler.check_timeout_ms,
    recheck_ms: Math.min(common.recheck_ms ?? scheduler.recheck_ms, common.schedule ? Infinity : interval_ms),
    down_after_failures: common.down_after_failures ?? confirming.down_after_failures,
    up_after_successes: common.up_after_successes ?? confirming.up_after_successes,
    timezone: common.timezone ?? page.timezone,
    options: Object.fromEntries(entries.filter(([key]) => !(key in commonKeys))),
    secrets: [],
  };
}
