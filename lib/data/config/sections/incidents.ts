import * as z from 'zod';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { IMPACTS, type Impact } from '@/lib/base/core/types';
import { section } from '@/lib/base/fields/section';
import { duration, durationOrOff } from '@/lib/base/fields/time';
import { choice, flag, list, share, text } from '@/lib/base/fields/values';
import { MAX_MESSAGE_LENGTH, MAX_TITLE_LENGTH } from '@/lib/base/fields/window';

const MAX_TEMPLATES = 100;

const impacts = z
  .union([list(text().normalize()), z.record(z.string().normalize(), choice(IMPACTS))], {
    error: 'must be a list of ids, or a mapping from ids to down, partial or degraded.',
  })
  .transform((written): Record<string, Impact> =>
    Array.isArray(written) ? Object.fromEntries(written.map((id) => [id, 'down'])) : written,
  );

const template = section({
  name: text(100).normalize(),
  title: text(MAX_TITLE_LENGTH).optional(),
  message: text(MAX_MESSAGE_LENGTH).optional(),
  targets: impacts.optional(),
});

export const incidentsSection = section({
  join_window_ms: duration({ maxMs: DAY_MS }).default(5 * MINUTE_MS),
  relapse_window_ms: duration({ maxMs: DAY_MS }).default(5 * MINUTE_MS),
  open_after_ms: durationOrOff().default(0),
  stale_after_ms: durationOrOff().default(4 * HOUR_MS),
  partial_weight: share().default(0.3),
  approval: flag().default(false),
  templates: z
    .array(template)
    .max(MAX_TEMPLATES, `must be at most ${MAX_TEMPLATES} templates.`)
    .superRefine((all, context) => {
      for (const [index, { name }] of all.entries())
        if (all.findIndex((other) => other.name === name) < index)
          context.addIssue({
            code: 'custom',
            path: [index, 'name'],
            message: 'is that of another template. Each needs its own.',
          });
    })
    .default([]),
});

export type IncidentsConfig = z.output<typeof incidentsSection>;
