// What the console and the API accept. openapi.json is generated from these schemas.
import * as z from 'zod';
import { DURATION_PATTERN } from '@/lib/base/core/duration';
import { ApiError } from '@/lib/base/core/errors';
import { SUBSCRIBER_KINDS } from '@/lib/base/core/subscribers';
import { listOf, oneLine } from '@/lib/base/core/text';
import { IMPACTS, INCIDENT_STATUSES } from '@/lib/base/core/types';
import { timeZone } from '@/lib/base/fields/values';
import { MAX_MESSAGE_LENGTH, MAX_TITLE_LENGTH } from '@/lib/base/fields/window';

const MAX_TARGETS = 2000;
const MAX_PROBLEMS = 5;

const title = z
  .string()
  .overwrite((text) => oneLine(text))
  .min(1)
  .max(MAX_TITLE_LENGTH);
const markdown = z
  .string()
  .overwrite((text) =>
    text
      .replace(/\r\n?/g, '\n')
      .replace(/[^\P{Cc}\t\n]/gu, '')
      .trim(),
  )
  .max(MAX_MESSAGE_LENGTH)
  .describe('Markdown. Raw HTML stays text, and images are not shown.');
const message = markdown.min(1);
/** An ISO time. Also accepts the form that the commands print: `2026-01-31 12:00Z`. */
const time = z.preprocess(
  (value) =>
    typeof value === 'string' ? value.replace(' ', 'T').replace(/T\d\d:\d\d(?=[Z+-])/, '$&:00') : value,
  z.iso.datetime({ offset: true }),
);
const length = z
  .string()
  .trim()
  .max(40)
  .regex(DURATION_PATTERN, 'must be a length of time such as 90m or 1h30m.');
const id = z.union(
  [z.int().min(1), z.string().regex(/^\d{1,15}$/, 'must be an id, such as 12.')],
  'must be an id, such as 12.',
);
const targetIds = z.array(z.string()).min(1).max(MAX_TARGETS);
const pages = z
  .array(z.string())
  .min(1)
  .max(MAX_TARGETS)
  .nullish()
  .describe('The ids of the pages to show it on. With null, it shows where one of its targets does.');
const status = z.enum(INCIDENT_STATUSES);
const impacts = z
  .record(z.string(), z.enum(IMPACTS))
  .refine((all) => Object.keys(all).length <= MAX_TARGETS, `must name at most ${MAX_TARGETS} targets.`)
  .meta({ maxProperties: MAX_TARGETS });

const draft = z
  .boolean()
  .optional()
  .describe('Stores it, and shows and mails nothing until it is published.');
const subscription = {
  services: targetIds.nullish().describe("Ids or names of the page's services. Null for all."),
  language: z.string().max(60).nullish().describe("A tag or a name. Null for the page's default."),
};

const publication = {
  pages: z.array(z.string()).min(1).max(MAX_TARGETS).optional().describe('Ids. By default all that show it.'),
  dry_run: z.boolean().optional().describe('Only lists what would become visible.'),
  version: z
    .string()
    .max(100)
    .optional()
    .describe('From a dry run. If a draft has changed since, nothing is published.'),
};

export const REQUESTS = {
  NewIncident: z
    .strictObject({
      template: z
        .string()
        .max(100)
        .optional()
        .describe(
          'The name of one of incidents.templates. Without it, title, message and targets are required.',
        ),
      title: title.optional(),
      message: message.optional(),
      targets: impacts
        .meta({
          minProperties: 1,
          maxProperties: MAX_TARGETS,
          description: 'The impact on each target, by id.',
        })
        .optional(),
      status: status.optional().describe('By default investigating, or resolved where resolved_at is given.'),
      started_at: time.optional(),
      resolved_at: time.nullish(),
      pages,
      notify: z
        .boolean()
        .optional()
        .describe('Whether subscribers are mailed. By default they are, unless resolved_at is given.'),
      separate: z
        .boolean()
        .optional()
        .describe('Opens an incident of its own, even if these targets have one.'),
      announcement: z
        .boolean()
        .optional()
        .describe('A message that marks no service as failing. It needs no targets.'),
      about: targetIds.optional().describe('For an announcement: the ids of the targets that it concerns.'),
      draft,
    })
    .meta({
      anyOf: [
        { required: ['template'] },
        { required: ['title', 'message', 'targets'] },
        { required: ['title', 'message', 'announcement'] },
      ],
    }),
  NewUpdate: z.strictObject({
    status,
    message,
    targets: impacts.optional().describe('Replaces the declared impact from now on.'),
    about: targetIds
      .optional()
      .describe(
        'Ids. If the incident also shows where these do not, they are split off, and the update goes with them.',
      ),
    notify: z.boolean().default(true),
    draft,
  }),
  UpdateChange: z.strictObject({ message: message.optional(), at: time.optional() }),
  IncidentPublication: z
    .strictObject({
      ...publication,
      updates: z
        .array(id)
        .max(MAX_TARGETS)
        .optional()
        .describe('Only these. By default all, unless title is true.'),
      title: z.boolean().optional().describe('By default the title is published, unless updates are named.'),
    })
    .default({}),
  MaintenancePublication: z.strictObject(publication).default({}),
  IncidentChange: z.strictObject({
    title: title.optional(),
    started_at: time.optional(),
    resolved_at: time.optional(),
    pages,
    false_alarm: z.boolean().optional().describe('Also marks the outages that it has now.'),
  }),
  Merge: z.strictObject({ into: id.describe('The incident that is left.') }),
  Split: z.strictObject({
    outages: z.array(id).max(MAX_TARGETS).optional(),
    targets: z
      .array(z.string())
      .max(MAX_TARGETS)
      .optional()
      .describe('Ids of services that move as a whole.'),
  }),
  OutageChange: z.strictObject({ false_alarm: z.boolean() }),
  Mute: z
    .strictObject({ duration: length.optional().describe('Such as 2h. By default, until it recovers.') })
    .default({}),
  MaintenanceChange: z.strictObject({
    title: title.optional(),
    message: markdown.optional(),
    targets: targetIds
      .nullish()
      .describe('Ids, or null for all targets. In a running window, this applies from now on.'),
    starts_at: time.optional(),
    ends_at: time.optional(),
    extend_by: length.optional().describe('Such as 30m. It replaces ends_at.'),
    notify: z.boolean().optional(),
    series: z
      .boolean()
      .optional()
      .describe('Changes every window of its schedule that is not over. Not for times.'),
  }),
  NewMaintenance: z.strictObject({
    title,
    message: markdown.default(''),
    targets: targetIds.optional().describe('Ids. Leave it out for all targets.'),
    starts_at: time.optional(),
    ends_at: time.optional(),
    duration: length.optional().describe('Such as 1h30m. It replaces ends_at.'),
    schedule: z
      .string()
      .trim()
      .min(1)
      .max(200)
      .optional()
      .describe('A cron expression for when each window starts. It replaces starts_at, and needs duration.'),
    timezone: timeZone().optional().describe("Of the schedule. By default the page's."),
    notify: z.boolean().default(true),
    draft,
  }),
  NewSubscriber: z.strictObject({
    email: z.string().max(1000).describe('For a hook, the address of its owner.'),
    kind: z.enum(SUBSCRIBER_KINDS).default('email'),
    url: z.string().max(4000).optional().describe("A hook's address."),
    page: z.string().max(100).optional().describe("A page's id. By default the default page."),
    ...subscription,
  }),
  SubscriberChange: z.strictObject({
    email: z.string().max(1000).optional(),
    url: z.string().max(4000).optional(),
    ...subscription,
    resume: z
      .literal(true)
      .optional()
      .describe('Writes again to an address that was suspended for refusing our messages.'),
  }),
};

type RequestName = keyof typeof REQUESTS;
export type Input<Name extends RequestName> = z.output<(typeof REQUESTS)[Name]>;

export interface FieldProblem {
  /** Empty for the body as a whole. */
  field: string;
  /** Completes a sentence that begins with the field's name, such as "must not be empty." */
  rule: string;
}

export function sentenceOf({ field, rule }: FieldProblem): string {
  return `${field ? `"${field}"` : 'The body'} ${rule}`;
}

/** The API returns the error's message. The console shows each problem next to its field. */
export class InvalidInput extends ApiError {
  constructor(readonly problems: FieldProblem[]) {
    super(400, 'invalid_body', problems.map(sentenceOf).join(' '));
  }
}

export function invalid(field: string, rule: string): InvalidInput {
  return new InvalidInput([{ field, rule }]);
}

const KINDS: Partial<Record<string, string>> = { string: 'text', boolean: 'true or false', array: 'a list' };

const inPlainWords: z.core.$ZodErrorMap = (issue) => {
  switch (issue.code) {
    case 'invalid_type':
      return issue.input === undefined ? 'is required.' : `must be ${KINDS[issue.expected] ?? 'an object'}.`;
    case 'invalid_value':
      return `must be ${listOf(issue.values.map(String), 'or')}.`;
    case 'invalid_format':
      return 'must be a time with its zone, such as 2026-01-31T12:00:00Z.';
    case 'too_small':
      return 'must not be empty.';
    case 'too_big':
      return `may have ${issue.maximum.toLocaleString('en')} ${issue.origin === 'string' ? 'characters' : 'items'} at most.`;
    case 'unrecognized_keys':
      return `has a field that is not known: "${oneLine(issue.keys[0] ?? '', 60)}".`;
    default:
      return undefined;
  }
};

export function parseBody<Schema extends z.ZodType>(schema: Schema, body: unknown): z.output<Schema> {
  const { data, error } = schema.safeParse(body, { error: inPlainWords });
  if (!error) return data;
  throw new InvalidInput(
    error.issues
      .slice(0, MAX_PROBLEMS)
      .map(({ path, message: rule }) => ({ field: oneLine(path.join('.'), 220), rule })),
  );
}
