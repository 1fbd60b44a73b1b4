// Work that can take seconds. A job only reads, and gets an admin's reader. Its input and its result are plain data.
import { pageWith } from '@/lib/data/config/pages';
import type { Store } from '@/lib/data/store/store';
import { refusalOf, type JobOutcome, type JobRequest } from '@/lib/domain/admin/jobs';
import { reportFile, reportSummary } from '@/lib/domain/reports/download';
import { exportSubscribers } from '@/lib/domain/subscribers/export';
import {
  foreseeImport,
  planImport,
  type ImportPlan,
  type ImportResult,
} from '@/lib/domain/subscribers/import-plan';
import { StatusReader, UNKNOWN_WORKER } from '@/lib/domain/views/reader';

export interface ListUpload {
  bytes: Uint8Array;
  pageId: string;
  isUpdate: boolean;
}

function planFor({ store, wholeConfig }: StatusReader, { bytes, pageId }: ListUpload): ImportPlan {
  return planImport(store, Buffer.from(bytes), pageWith(wholeConfig, pageId));
}

export const JOBS = {
  reportFile,
  reportSummary,
  exportSubscribers: ({ store }: StatusReader, pageId: string): string => exportSubscribers(store, pageId),
  planImport: planFor,
  foreseeImport: (reader: StatusReader, list: ListUpload): ImportResult =>
    foreseeImport(reader.store, planFor(reader, list), list.isUpdate),
};

export function performJob(store: Store, { name, input, config, pageId, now }: JobRequest): JobOutcome {
  const job = JOBS[name as keyof typeof JOBS] as (reader: StatusReader, input: unknown) => unknown;
  try {
    const sources = { store, config, page: pageWith(config, pageId), now, worker: UNKNOWN_WORKER };
    return { result: store.read(() => job(new StatusReader(sources, 'admin'), input)) };
  } catch (error) {
    return refusalOf(error);
  }
}
