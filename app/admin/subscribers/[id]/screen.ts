import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { languagesOf } from '@/lib/base/i18n/languages';
import { findPage } from '@/lib/data/config/pages';
import { parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import type { Change } from '@/lib/domain/admin/service';
import { describeSubscriber, type DescribedSubscriber } from '@/lib/domain/subscribers/describe';
import { editSubscriber, removeSubscriber, scrubNow, subscriberWith } from '@/lib/domain/subscribers/list';
import type { Choices } from '@/lib/domain/views/console-types';
import { choicesOf } from '@/lib/routes/console/rows';
import { field, type ActionResult, type Screen, type ScreenContext } from '@/lib/routes/console/screen';

export interface SubscriberView {
  subscriber: DescribedSubscriber;
  confirmedAt: number | null;
  languages: string[];
  choices: Choices;
}

async function edit({ adminService, actor, id }: ScreenContext, body: object): Promise<ActionResult> {
  const input = parseBody(REQUESTS.SubscriberChange, body);
  const work = (change: Change): void => {
    const row = subscriberWith(change.store, id);
    editSubscriber(change, row, findPage(change.config, row.page), input);
  };
  await adminService.change(actor, work, 'admin');
  await scrubNow(adminService.store);
  return { done: 'saved' };
}

async function remove({ adminService, actor, id }: ScreenContext, atRequest: boolean): Promise<ActionResult> {
  const { page } = subscriberWith(adminService.store, id);
  await adminService.change(actor, (change) => removeSubscriber(change, id, atRequest), 'admin');
  await scrubNow(adminService.store);
  return {
    done: 'erased',
    to: `/admin/subscribers${page === DEFAULT_PAGE ? '' : `?${new URLSearchParams({ page })}`}`,
  };
}

export const screen: Screen<SubscriberView> = {
  role: 'admin',
  load(reader, { id }) {
    const { store, config, now } = reader;
    const row = subscriberWith(store, id);
    const page = findPage(config, row.page);
    const subscriber = describeSubscriber(store, row, page, now);
    const { targets, ...counts } = choicesOf(reader, subscriber.services ?? []);
    return {
      subscriber,
      confirmedAt: row.confirmedAt,
      languages: [
        ...new Set([...(page ? languagesOf(page.config.page) : []), ...(row.language ? [row.language] : [])]),
      ],
      choices: { targets: targets.filter(({ shownOn }) => shownOn.includes(row.page)), ...counts },
    };
  },
  actions: {
    async save(context) {
      const { formValues } = context;
      const allServices = field(formValues, 'all') ? null : undefined;
      return edit(context, {
        email: field(formValues, 'email') ?? '',
        url: field(formValues, 'url'),
        services: formValues.services ?? allServices,
        language: formValues.language && (field(formValues, 'language') ?? null),
      });
    },
    resume: async (context) => edit(context, { resume: true }),
    remove: (context) => remove(context, false),
    'remove-at-request': (context) => remove(context, true),
  },
};
