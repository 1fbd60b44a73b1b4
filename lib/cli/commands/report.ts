import { ApiError, OperatorError } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';
import { loadConfig } from '@/lib/data/config/load';
import { Store } from '@/lib/data/store/store';
import { listedRows, reportCsv } from '@/lib/domain/reports/csv';
import { reportHtml } from '@/lib/domain/reports/html';
import { buildReport, type Report } from '@/lib/domain/reports/report';
import type { ReportFormat } from '@/lib/domain/reports/request';
import { correctionLines, reportNotes, reportPeriod, reportTable } from '@/lib/domain/reports/words';
import { print, printJson, printTable, type CommonOptions } from './options';
import { pageOption } from './page-option';
import { reportConfig } from './report-config';

export interface ReportOptions {
  month?: string;
  quarter?: string;
  from?: string;
  to?: string;
  target?: string[];
  public?: boolean;
  private?: boolean;
  page?: string;
  format: ReportFormat;
}

const INCOMPLETE =
  "The config's targets cannot be read, perhaps for lack of its secrets. Those that page.show selects by group or tag count as not on the page.";

function read(file: string, options: ReportOptions): { made: Report; brand: string } {
  const statusPage = pageOption(file, options.page);
  const { page, storage } = loadConfig(file, { only: ['page', 'storage'] });
  const store = Store.beside(storage.sqlite_path, { readonly: true });
  try {
    const { brand, configured, openPages, isIncomplete } = reportConfig(file, page, store.targets.all());
    if (isIncomplete) process.stderr.write(`${INCOMPLETE}\n`);
    const request = {
      ...options,
      targets: options.target ?? [],
      publicOnly: options.public ?? false,
      withPrivate: options.private ?? false,
    };
    const made = buildReport(request, {
      store,
      timezone: page.timezone,
      now: Date.now(),
      page: statusPage,
      openPages,
      configured,
      spell: (name) => `--${name}`,
    });
    return { made, brand: statusPage?.config.server.brand_name ?? brand };
  } catch (error) {
    throw error instanceof ApiError ? new OperatorError(error.message, 2) : error;
  } finally {
    store.close();
  }
}

export function report({ config: file }: CommonOptions, options: ReportOptions): void {
  const { made, brand } = read(file, options);
  if (options.format === 'json') return printJson(listedRows(made));
  if (options.format === 'csv') return void process.stdout.write(reportCsv(made));
  if (options.format === 'html') return void process.stdout.write(reportHtml(made, brand));
  print(`${reportPeriod(made)}\n`);
  printTable(reportTable(made));
  const notes = [...reportNotes(made), ...correctionLines(made)].map((note) => oneLine(note));
  if (notes.length > 0) print(`\n${notes.join('\n')}`);
}
