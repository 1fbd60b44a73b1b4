import type { HiddenText } from '@/lib/base/core/audience';
import { notFound } from '@/lib/base/core/errors';
import { hasSubscribers } from '@/lib/data/config/sections/subscribers';
import { invalid, parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import { hiddenTextsOfWindow } from '@/lib/domain/maintenance/publish';
import type { Choices, WindowItem } from '@/lib/domain/views/console-types';
import { windowOf } from '@/lib/domain/views/windows';
import {
  changedTime,
  choicesOf,
  fieldTime,
  pagesToPublishOn,
  targetsIn,
  windowItem,
} from '@/lib/routes/console/rows';
import { field, type Screen } from '@/lib/routes/console/screen';
import { submitForm } from '@/lib/routes/console/submitting';
import { askAboutWindow } from '@/lib/routes/console/window-questions';

export interface EditWindowView {
  window: WindowItem;
  hidden: HiddenText[];
  initial: {
    title: string;
    message: string;
    targets: string[] | null;
    notify: boolean;
    starts_at: string;
    ends_at: string;
  };
  choices: Choices;
}

export const screen: Screen<EditWindowView> = {
  role: 'editor',
  load(reader, { id, formValues }) {
    const row = reader.store.maintenance.get(Number(id) || 0);
    if (!row) throw notFound('maintenance with this id');
    const window = windowOf(reader, row);
    const targets = row.targetKeys && window.services.map(({ target }) => target.id);
    const zone = reader.config.page.timezone;
    return {
      window: windowItem(window),
      hidden: hiddenTextsOfWindow(reader, row),
      initial: {
        title: row.title,
        message: row.message,
        targets,
        notify: row.notify,
        starts_at: fieldTime(row.startsAt, zone),
        ends_at: fieldTime(window.to, zone),
      },
      choices: choicesOf(reader, [...(targets ?? []), ...(formValues.targets ?? [])]),
    };
  },
  actions: {
    async save(context) {
      const { adminService, formValues } = context;
      const input = parseBody(REQUESTS.MaintenanceChange, {
        title: field(formValues, 'title') ?? '',
        message: field(formValues, 'message') ?? '',
        targets: targetsIn(context) ?? null,
        starts_at: changedTime(context, 'starts_at'),
        ends_at: changedTime(context, 'ends_at'),
        series: field(formValues, 'scope') === 'series' || undefined,
        // The form has no `notify` checkbox while subscribers are not set up.
        notify: hasSubscribers(adminService.site.config.subscribers)
          ? field(formValues, 'notify') !== undefined
          : undefined,
      });
      return submitForm(context, {
        posting: { kind: 'window-change', input },
        ask: (change) => askAboutWindow(change, formValues, { starts_at: input.starts_at }),
        done: ({ warnings = [] }) =>
          warnings.length > 0 ? { done: 'saved-hidden' } : { done: 'saved', to: '/admin/maintenance' },
      });
    },
    async publish(context) {
      if (!context.formValues.publish_window) throw invalid('texts', 'must be ticked.');
      const input = parseBody(REQUESTS.MaintenancePublication, { pages: pagesToPublishOn(context) });
      return submitForm(context, {
        posting: { kind: 'window-publication', input },
        done: () => ({ done: 'published' }),
      });
    },
  },
};
