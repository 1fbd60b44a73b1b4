import type { Config } from '@/lib/config/config';
import { loadConfig } from '@/lib/config/load';
import type { StatusPage } from '@/lib/config/pages';
import { ConfigError } from '@/lib/config/problems';
import { ApiError, OperatorError } from '@/lib/core/errors';
import { oneLine } from '@/lib/core/text';
import { reportCsv, reportHtml, reportNotes, reportPeriod, reportTable } from '@/lib/reports/formats';
import { buildReport, type Report } from '@/lib/reports/report';
import { Store } from '@/lib/store/store';
import { print, printJson, printTable, type CommonOptions } from './options';
import { pageOption } from './page-option';

export interface ReportOptions {
  month?: string;
  from?: string;
  to?: string;
  target?: string[];
  public?: boolean;
  page?: string;
  format: 'table' | 'csv' | 'json' | 'html';
}

/** A report must work without the config's secrets. So a section that cannot be read gives undefined. */
function optionally<Section extends 'server' | 'targets'>(
  file: string,
  section: Section,
): Config[Section] | undefined {
  try {
    return loadConfig(file, section === 'server' ? { only: [section] } : {})[section];
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

function read(file: string, options: ReportOptions, statusPage: StatusPage | undefined): Report {
  const { page, storage } = loadConfig(file, { only: ['page', 'storage'] });
  const targets = optionally(file, 'targets');
  const objectives = targets && new Map(targets.map(({ id, objective }) => [id, objective]));
  const store = Store.beside(storage.sqlite_path, { readonly: true });
  try {
    const request = { ...options, targets: options.target ?? [], publicOnly: options.public ?? false };
    return buildReport(request, {
      store,
      timezone: page.timezone,
      now: Date.now(),
      page: statusPage,
      objectives,
      spell: (name) => `--${name}`,
    });
  } catch (error) {
    throw error instanceof ApiError ? new OperatorError(error.message, 2) : error;
  } finally {
    store.close();
  }
}

export function report({ config: file }: CommonOptions, options: ReportOptions): void {
  const page = pageOption(file, options.page);
  const made = read(file, options, page);
  if (options.format === 'json') return printJson(made.rows);
  if (options.format === 'csv') return void process.stdout.write(reportCsv(made));
  if (options.format === 'html')
    return void process.stdout.write(
      reportHtml(made, (page?.config.server ?? optionally(file, 'server'))?.brand_name ?? 'Status'),
    );
  print(`${reportPeriod(made)}\n`);
  printTable(reportTable(made));
  const notes = reportNotes(made).map((note) => oneLine(note));
  if (notes.length > 0) print(`\n${notes.join('\n')}`);
}
