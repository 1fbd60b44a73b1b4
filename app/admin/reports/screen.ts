import { ApiError } from '@/lib/base/core/errors';
import { localTime } from '@/lib/base/core/time-format';
import type { ReportSummary } from '@/lib/domain/reports/download';
import type { Choices } from '@/lib/domain/views/console-types';
import { choicesOf } from '@/lib/routes/console/rows';
import type { Screen } from '@/lib/routes/console/screen';
import { reportResponse, runJob } from '@/lib/routes/http/jobs';

export interface ReportsView {
  asked: {
    month: string;
    quarter: string;
    from: string;
    to: string;
    targets: string[];
    publicOnly: boolean;
    withPrivate: boolean;
    page: string;
  };
  choices: Choices;
  /** Null after a download was refused, since the console then shows the reason. */
  summary: ReportSummary | { error: string } | null;
}

/** Turns an API error, such as a wrong date, into a message that is shown with the form. */
function toFormError(error: unknown): { error: string } {
  if (error instanceof ApiError) return { error: error.message };
  throw error;
}

/** The form always sends a month. Drop it if a quarter is given, just as `from` and `to` override it. */
function withOnePeriod(query: URLSearchParams): string {
  const asked = new URLSearchParams(query);
  if (asked.get('quarter')?.trim()) asked.delete('month');
  return `${asked}`;
}

function downloadFormatOf(query: URLSearchParams): 'csv' | 'html' | undefined {
  const format = query.get('format');
  return format === 'csv' || format === 'html' ? format : undefined;
}

export const screen: Screen<ReportsView> = {
  role: 'viewer',
  tab: { name: 'Reports', position: 40 },
  async download({ adminService, query }) {
    const format = downloadFormatOf(query);
    return format && reportResponse(adminService, { search: withOnePeriod(query), format });
  },
  async load(reader, { adminService, query }) {
    const targets = query.getAll('target');
    return {
      asked: {
        month: query.get('month') || localTime(reader.now, reader.config.page.timezone).date.slice(0, 7),
        quarter: query.get('quarter') ?? '',
        from: query.get('from') ?? '',
        to: query.get('to') ?? '',
        targets,
        publicOnly: query.has('public'),
        withPrivate: query.get('private') === 'true',
        page: query.get('page') ?? '',
      },
      choices: choicesOf(reader, targets),
      summary: downloadFormatOf(query)
        ? null
        : await runJob(adminService, 'reportSummary', withOnePeriod(query)).catch(toFormError),
    };
  },
};
