import * as z from 'zod';
import { CORRECTION_KINDS } from '@/lib/domain/reports/corrections';
import { reportResponse } from '@/lib/routes/http/jobs';
import { flag, freeText, oneOf, parseQuery } from '@/lib/routes/http/parameters';
import { READ_METHODS, type UncachedRoute } from '@/lib/routes/http/route';
import { named } from './define';

const QUERY = {
  month: freeText('Such as 2026-01. By default this month.'),
  quarter: freeText('Such as 2026-Q4. It cannot go with month, from or to.'),
  from: freeText('The first day, such as 2026-01-15. It replaces month.'),
  to: freeText('The last day. By default today.'),
  target: freeText('Ids. By default all targets, or for HTML those of the default page.', {
    isRepeated: true,
  }),
  public: flag('Only what the default page shows. This is the default for HTML.'),
  private: flag('Put all targets and private text in the HTML too, marked as private.'),
  page: freeText('The id of a page, for only what that shows.'),
  format: oneOf(['json', 'csv', 'html'], 'json'),
};

const percent = z.number().nullable();
const time = z.iso.datetime();

const FIGURES = {
  ...{ uptime: percent, coverage: percent },
  ...{ down_seconds: z.int(), unknown_seconds: z.int(), uncounted_seconds: z.int() },
  ...{ outages: z.int(), longest_outage_seconds: z.int() },
  maintenance_seconds: z.int(),
  down_in_maintenance_seconds: z.int(),
  maintenance_added_afterwards_seconds: z.int(),
  false_alarm_seconds: z.int(),
  partial_seconds: z.int(),
  partial_downtime_seconds: z.int(),
  down_declared_partial_seconds: z.int(),
};

const REPORT = named(
  'Report',
  z.object({
    from: z.iso.date(),
    to: z.iso.date(),
    timezone: z.string(),
    overall: z.object(FIGURES),
    targets: z.array(
      z.object({
        ...{ id: z.string(), name: z.string(), private: z.boolean() },
        ...FIGURES,
        ...{ objective: percent, budget_left_seconds: z.int().nullable() },
        corrections: z.array(
          z.object({
            kind: z.enum(CORRECTION_KINDS),
            at: time.nullable(),
            from: time,
            to: time,
            seconds: z.int(),
            private: z.boolean(),
          }),
        ),
        maintenance: z.array(
          z.object({
            id: z.int(),
            title: z.string(),
            starts_at: time,
            ends_at: time,
            added_afterwards: z.boolean(),
            private: z.boolean(),
          }),
        ),
        incidents: z.array(
          z.object({
            id: z.int(),
            title: z.string(),
            status: z.string(),
            started_at: time,
            resolved_at: time.nullable(),
            targets: z.array(z.string()),
            summary: z.string(),
            private: z.boolean(),
          }),
        ),
      }),
    ),
  }),
);

export const reportRoute: UncachedRoute = {
  methods: READ_METHODS,
  path: '/api/v1/report',
  access: 'viewer',
  cached: false,
  query: QUERY,
  openapi: {
    summary: 'Uptime, incidents, maintenance and corrections in a period, also as CSV or HTML',
    responses: { 200: REPORT },
  },
  handle: ({ adminService, site, search }) =>
    reportResponse(adminService, { search: `${search}`, format: parseQuery(QUERY, search).format }, site),
};
