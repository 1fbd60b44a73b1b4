import { paged } from '@/lib/base/core/lists';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { findPage } from '@/lib/data/config/pages';
import { suspensionOf } from '@/lib/data/store/subscribers';
import { removeSubscriber } from '@/lib/domain/admin/deliveries';
import { describeImport } from '@/lib/domain/subscribers/import';
import { choiceInWords } from '@/lib/domain/subscribers/signup';
import { MAX_LIST_BYTES } from '@/lib/domain/subscribers/spreadsheet';
import type { Paged } from '@/lib/domain/views/console-types';
import { beforeOf, field, type Screen, type ScreenContext } from '@/lib/routes/console/screen';
import { FILE_FIELD } from '@/lib/routes/http/body';
import { exportResponse, importSubscribers } from '@/lib/routes/http/jobs';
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
  subscribers: {
    id: number;
    email: string;
    confirmedAt: number | null;
    suspension: 'page-closed' | 'lapsed' | null;
    services: string;
  }[];
}

const ROWS_PER_PAGE = 100;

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
    return {
      pageId,
      formerPages: store.subscribers.pages().filter((id) => !findPage(config, id)),
      byMail: config.subscribers.enabled,
      confirmed: store.subscribers.count(true, pageId),
      unconfirmed: store.subscribers.count(false, pageId),
      suspended: page ? store.subscribers.countInactive(page, now) : 0,
      search,
      subscribers: rows.map((row) => ({
        id: row.id,
        email: row.email,
        confirmedAt: row.confirmedAt,
        suspension: (page && row.confirmedAt !== null ? suspensionOf(row, page, now) : undefined) ?? null,
        services: choiceInWords(store, page, row.confirmedAt ? row.targetKeys : row.askedKeys),
      })),
      older,
    };
  },
  actions: {
    async import(context) {
      const { adminService, actor, formValues } = context;
      const bytes = Buffer.from(field(formValues, FILE_FIELD) ?? '', 'base64');
      const result = await importSubscribers(adminService, actor, { bytes, pageId: pageIdOf(context) });
      return { summary: describeImport(result).join('\n') };
    },
    async remove({ adminService, actor, formValues }) {
      await adminService.change(
        actor,
        (change) => removeSubscriber(change, Number(field(formValues, 'id')) || 0),
        'admin',
      );
      return { done: 'deleted' };
    },
  },
};
