import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { MINUTE_MS } from '@/lib/base/core/duration';
import { ApiError } from '@/lib/base/core/errors';
import { paged } from '@/lib/base/core/lists';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { hookName, isHook, type Suspension } from '@/lib/base/core/subscribers';
import { findPage, pageWith } from '@/lib/data/config/pages';
import { suspensionOf } from '@/lib/data/store/subscribers';
import { parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import type { Change } from '@/lib/domain/admin/service';
import type { ListUpload } from '@/lib/domain/jobs/registry';
import { choiceInWords } from '@/lib/domain/subscribers/choices';
import { describeImport } from '@/lib/domain/subscribers/import';
import { addSubscriber } from '@/lib/domain/subscribers/list';
import { MAX_LIST_BYTES } from '@/lib/domain/subscribers/spreadsheet';
import type { Paged } from '@/lib/domain/views/console-types';
import { beforeOf, field, type Screen, type ScreenContext } from '@/lib/routes/console/screen';
import { FILE_FIELD } from '@/lib/routes/http/body';
import { exportResponse, importSubscribers, previewImport } from '@/lib/routes/http/jobs';
import { MAX_FORM_BYTES } from '@/lib/routes/http/limits';

export interface SubscribersView extends Paged {
  byMail: boolean;
  confirmed: number;
  unconfirmed: number;
  suspended: number;
  search: string;
  pageId: string;
  /** Those that have subscribers, and are no longer in the config. */
  formerPages: string[];
  /** A file that was read, and what importing it would do. */
  upload: { id: string; summary: string } | null;
  subscribers: {
    id: number;
    email: string;
    confirmedAt: number | null;
    hook: string | null;
    suspension: Suspension | null;
    services: string;
  }[];
}

const ROWS_PER_PAGE = 100;

/** The files that wait between their preview and their import. They have addresses, so they are not written to disk. */
const uploads = new LRUCache<string, { list: ListUpload; summary: string }>({
  max: 3,
  ttl: 30 * MINUTE_MS,
  ttlAutopurge: true,
});

function pageIdOf({ query }: ScreenContext): string {
  return query.get('page') || DEFAULT_PAGE;
}

export const screen: Screen<SubscribersView> = {
  role: 'admin',
  tab: { name: 'Subscribers', position: 60 },
  maxBodyBytes: MAX_LIST_BYTES + MAX_FORM_BYTES,
  download: async (context) =>
    context.query.get('format') === 'csv'
      ? exportResponse(context.adminService, pageIdOf(context))
      : undefined,
  load({ store, config, now }, context) {
    const search = context.query.get('q')?.trim() ?? '';
    const pageId = pageIdOf(context);
    const [rows, older] = paged(
      store.subscribers.list(search, ROWS_PER_PAGE + 1, beforeOf(context), pageId),
      ROWS_PER_PAGE,
      ({ id }) => id,
    );
    const page = findPage(config, pageId);
    const uploadId = context.query.get('upload') ?? '';
    const upload = uploads.get(uploadId);
    return {
      pageId,
      upload: upload ? { id: uploadId, summary: upload.summary } : null,
      formerPages: store.subscribers.pages().filter((id) => !findPage(config, id)),
      byMail: config.subscribers.enabled,
      confirmed: store.subscribers.count(true, pageId),
      unconfirmed: store.subscribers.count(false, pageId),
      suspended: page ? store.subscribers.countInactive(page, now) : 0,
      search,
      subscribers: rows.map((row) => ({
        id: row.id,
        email: row.email,
        hook: isHook(row.kind) ? hookName({ kind: row.kind, url: row.url }) : null,
        confirmedAt: row.confirmedAt,
        suspension: (page && row.confirmedAt !== null ? suspensionOf(row, page, now) : undefined) ?? null,
        services: choiceInWords(store, page, row.targetKeys),
      })),
      older,
    };
  },
  actions: {
    async upload(context) {
      const { adminService, actor, formValues } = context;
      const bytes = Buffer.from(field(formValues, FILE_FIELD) ?? '', 'base64');
      const list = { bytes, pageId: pageIdOf(context), isUpdate: field(formValues, 'update') !== undefined };
      const foreseen = await previewImport(adminService, actor, list);
      const id = randomUUID();
      uploads.set(id, { list, summary: describeImport(foreseen, { isDryRun: true }).join('\n') });
      return {
        done: 'uploaded',
        to: `/admin/subscribers?${new URLSearchParams({ page: list.pageId, upload: id })}`,
      };
    },
    async import({ adminService, actor, formValues }) {
      const id = field(formValues, 'upload') ?? '';
      const upload = uploads.get(id);
      if (!upload)
        throw new ApiError(
          409,
          'upload_gone',
          'Nobody was imported, since we no longer have that file. Choose it again.',
        );
      const result = await importSubscribers(adminService, actor, upload.list);
      uploads.delete(id);
      const isWhole = result.added + result.updated > 0 && result.faulty === 0;
      return {
        done: 'imported',
        to: `/admin/subscribers?${new URLSearchParams({ page: upload.list.pageId })}`,
        notice: { like: isWhole ? 'up' : 'degraded', text: describeImport(result).join('\n') },
      };
    },
    async add(context) {
      const { adminService, actor, formValues } = context;
      const input = parseBody(REQUESTS.NewSubscriber, {
        email: field(formValues, 'email'),
        kind: field(formValues, 'kind'),
        url: field(formValues, 'url'),
      });
      const add = (change: Change): number =>
        addSubscriber(change, pageWith(change.config, pageIdOf(context)), input);
      return { done: 'added', to: `/admin/subscribers/${await adminService.change(actor, add, 'admin')}` };
    },
  },
};
