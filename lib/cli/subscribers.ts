// These work on the database itself, so the service may be running or not.
import { loadConfig } from '@/lib/config/load';
import { pagesOf } from '@/lib/config/pages';
import { readBytes } from '@/lib/config/source';
import { ApiError, describeFileError, OperatorError } from '@/lib/core/errors';
import { Store } from '@/lib/store/store';
import { MAX_LIST_BYTES } from '@/lib/subscribers/spreadsheet';
import { describeImport, exportSubscribers, importSubscribers } from '@/lib/subscribers/transfer';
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

export async function importList(options: CommonOptions, file: string, pageId?: string): Promise<void> {
  const [bytes, now, page] = [readList(file), Date.now(), pageOption(options.config, pageId)];
  const { access } = page ?? pagesOf(loadConfig(options.config, { only: ['server.basic_auth'] }))[0];
  const store = Store.beside(databaseOf(options), { readonly: false });
  const note = (action: string): void =>
    store.admin.record({ at: now, credential: 'the command', address: 'this machine', action });
  try {
    const result = await store.writeWhenUnlocked(() =>
      importSubscribers({ store, now, note }, bytes, page, access),
    );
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
