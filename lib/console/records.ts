// The screens that list subscribers, and the record of changes.
import { removeSubscriber } from '@/lib/admin/deliveries';
import { findPage, pageWith } from '@/lib/config/pages';
import { paged } from '@/lib/core/lists';
import { DEFAULT_PAGE } from '@/lib/core/pages';
import { FILE_FIELD } from '@/lib/server/http/body';
import { csv } from '@/lib/server/http/content';
import { MAX_FORM_BYTES } from '@/lib/server/http/limits';
import { fileResponse } from '@/lib/server/http/responses';
import { suspensionOf } from '@/lib/store/subscribers';
import { choiceInWords } from '@/lib/subscribers/signup';
import { MAX_LIST_BYTES } from '@/lib/subscribers/spreadsheet';
import { describeImport, exportSubscribers, importSubscribers } from '@/lib/subscribers/transfer';
import { beforeOf, field, type Screen, type ScreenContext } from './screen';

const ROWS_PER_PAGE = 100;

function pageIdOf({ query }: ScreenContext): string {
  return query.get('page') || DEFAULT_PAGE;
}

export const subscribers: Screen = {
  path: '/admin/subscribers',
  role: 'admin',
  maxBodyBytes: MAX_LIST_BYTES + MAX_FORM_BYTES,
  download: ({ store }, context) =>
    context.query.get('format') === 'csv'
      ? fileResponse(csv(exportSubscribers(store, pageIdOf(context))), 'subscribers.csv')
      : undefined,
  show({ store, config, now }, context) {
    const [search, pageId] = [context.query.get('q')?.trim() ?? '', pageIdOf(context)];
    const [rows, older] = paged(
      store.subscribers.list(search, ROWS_PER_PAGE + 1, beforeOf(context), pageId),
      ROWS_PER_PAGE,
      ({ id }) => id,
    );
    const page = findPage(config, pageId);
    return {
      page: 'subscribers',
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
      return {
        summary: describeImport(
          await adminService.change(
            actor,
            (change) => importSubscribers(change, bytes, pageWith(change.config, pageIdOf(context))),
            'admin',
          ),
        ).join('\n'),
      };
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

export const changes: Screen = {
  path: '/admin/changes',
  role: 'viewer',
  show({ store }, context) {
    const [rows, older] = paged(
      store.admin.changes(ROWS_PER_PAGE + 1, beforeOf(context)),
      ROWS_PER_PAGE,
      ({ id }) => id,
    );
    return { page: 'changes', changes: rows, older };
  },
};
