import { ApiError } from '@/lib/core/errors';
import { localTime } from '@/lib/core/time-format';
import { reportFile, reportFor } from '@/lib/reports/download';
import { correctionLines, reportNotes, reportPeriod, reportTable } from '@/lib/reports/words';
import type { PageNamed } from '@/lib/views/console-types';
import type { StatusReader } from '@/lib/views/reader';
import { choicesOf } from './rows';
import type { Screen } from './screen';

const MAX_ROWS = 200;

/** A wrong date must bring the form back, with the reason. */
function unlessRefused<Value>(work: () => Value): Value | ApiError {
  try {
    return work();
  } catch (error) {
    if (error instanceof ApiError) return error;
    throw error;
  }
}

/** The form always sends a month, so a quarter replaces it, as other days do. */
function withOnePeriod(query: URLSearchParams): URLSearchParams {
  const asked = new URLSearchParams(query);
  if (asked.get('quarter')?.trim()) asked.delete('month');
  return asked;
}

function summaryOf(reader: StatusReader, query: URLSearchParams): PageNamed<'reports'>['summary'] {
  const report = unlessRefused(() => reportFor(reader, withOnePeriod(query), 'table'));
  if (report instanceof ApiError) return { error: report.message };
  const shown = { ...report, rows: report.rows.slice(0, MAX_ROWS) };
  return {
    period: reportPeriod(report),
    table: reportTable(shown),
    notes: reportNotes(shown),
    corrections: correctionLines(shown),
    more: report.rows.length - shown.rows.length,
    incidents: report.incidents.slice(-MAX_ROWS).map(({ id, title, started_at, private: isPrivate }) => ({
      id,
      title,
      startedAt: Date.parse(started_at),
      isPrivate,
    })),
  };
}

export const reports: Screen = {
  path: '/admin/reports',
  role: 'viewer',
  download(reader, { query }) {
    const format = query.get('format');
    const file =
      format === 'csv' || format === 'html'
        ? unlessRefused(() => reportFile(reader, withOnePeriod(query), format))
        : undefined;
    return file instanceof ApiError ? undefined : file;
  },
  show(reader, { query }) {
    const [month, from, to] = ['month', 'from', 'to'].map((name) => query.get(name) ?? '');
    const targets = query.getAll('target');
    return {
      page: 'reports',
      asked: {
        month: month || localTime(reader.now, reader.config.page.timezone).date.slice(0, 7),
        quarter: query.get('quarter') ?? '',
        from: from ?? '',
        to: to ?? '',
        targets,
        publicOnly: query.has('public'),
        withPrivate: query.get('private') === 'true',
        page: query.get('page') ?? '',
      },
      choices: choicesOf(reader, targets),
      summary: summaryOf(reader, query),
    };
  },
};
