// These commands use the database directly, so they work whether or not the service is running.
import { ApiError, describeFileError, OperatorError } from '@/lib/base/core/errors';
import { loadConfig } from '@/lib/data/config/load';
import { pagesOf } from '@/lib/data/config/pages';
import { readBytes } from '@/lib/data/config/source';
import { Store } from '@/lib/data/store/store';
import { exportSubscribers } from '@/lib/domain/subscribers/export';
import { applyImport, describeImport, planImport } from '@/lib/domain/subscribers/import';
import { MAX_LIST_BYTES } from '@/lib/domain/subscribers/spreadsheet';
import { print, type CommonOptions } from './options';
import { pageOption } from './page-option';

function databaseOf({ config }: CommonOptions): string {
  return loadConfig(config, { only: ['storage'] }).storage.sqlite_path;
}

export function exportList(options: CommonOptions, pageId?: string): void {
  const page = pageOption(options.config, pageId);
  const store = Store.beside(databaseOf(options), { readonly: true });
  process.stdout.write(exportSubscribers(store, page?.id));
  store.close();
}

function readList(file: string): Buffer {
  try {
    return readBytes(file, MAX_LIST_BYTES);
  } catch (error) {
    throw new OperatorError(`Cannot read ${file}: ${describeFileError(error)}.`, 2);
  }
}

/** The progress line ends in a carriage return, so that the summary overwrites it. */
function showProgress(done: number, total: number): void {
  if (done > 0 && process.stderr.isTTY) process.stderr.write(`${done} of ${total}\r`);
}

export async function importList(options: CommonOptions, file: string, pageId?: string): Promise<void> {
  const bytes = readList(file);
  const page = pageOption(options.config, pageId);
  const store = Store.beside(databaseOf(options), { readonly: false });
  const note = (action: string): void =>
    store.admin.record({ at: Date.now(), credential: 'the command', address: 'this machine', action });
  try {
    const result = await applyImport(planImport(store, bytes, page), {
      page: page ?? pagesOf(loadConfig(options.config, { only: ['server.basic_auth'] }))[0],
      change: (work) => store.writeWhenUnlocked(() => work({ store, now: Date.now(), note })),
      onProgress: showProgress,
    });
    const [summary = '', ...problems] = describeImport(result);
    print(summary);
    for (const problem of problems) console.error(problem);
    if (result.faulty > 0) process.exitCode = 1;
  } catch (error) {
    throw error instanceof ApiError
      ? new OperatorError(`${file}: ${error.message}`, error.httpStatus === 503 ? 1 : 2)
      : error;
  } finally {
    store.close();
  }
}
