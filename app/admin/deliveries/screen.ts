import { groupBy, paged } from '@/lib/base/core/lists';
import { parseTopic } from '@/lib/base/core/mailing';
import { hookName, isHook } from '@/lib/base/core/subscribers';
import { namesOf } from '@/lib/base/core/text';
import type { MailingRow } from '@/lib/data/store/mailings';
import type { AlertDelivery } from '@/lib/data/store/outbox';
import type { Store } from '@/lib/data/store/store';
import { retryDelivery, retryMailing } from '@/lib/domain/admin/deliveries';
import { wordingOf } from '@/lib/domain/alerts/wording';
import type { DeliveryItem, MailingItem, Paged } from '@/lib/domain/views/console-types';
import { beforeOf, field, type Screen } from '@/lib/routes/console/screen';

export interface LatestDeliveries extends Paged {
  deliveries: DeliveryItem[];
  mailings: MailingItem[];
  olderMailings: number | null;
}

/** The latest deliveries or, with `?mailing=`, the failures of that one mailing. */
export type DeliveriesView = LatestDeliveries | { mailing: MailingItem };

const ROWS_PER_PAGE = 100;
const MAILINGS_PER_PAGE = 15;
const FAILURES_IN_LIST = 10;

/** One line for each message and recipient. */
function deliveryItems(rows: readonly AlertDelivery[]): DeliveryItem[] {
  const copies = groupBy(rows, ({ channel, messageId, alertId, recipient, state }) =>
    JSON.stringify([channel, messageId ?? alertId, recipient, state]),
  );
  return [...copies.values()].map((alerts) => {
    const [{ id, facts, channel, recipient, state, attempts, reply, finishedAt, createdAt }] = alerts;
    const what = `${wordingOf(facts, String).kind}: ${namesOf(alerts.map((each) => each.facts.about.name))}`;
    return { id, what, channel, recipient, state, attempts, reply, at: finishedAt ?? createdAt };
  });
}

/** Each mail was worded for its own reader, so this says only what the mailing was about. */
function subjectOf(store: Store, { topic }: MailingRow): string {
  const { isIncident, id } = parseTopic(topic);
  if (!isIncident) return store.maintenance.get(id)?.title ?? 'a window that is no longer on record';
  const names = store.incidents.targetKeysOf(id).flatMap((key) => store.targets.get(key)?.name ?? []);
  return store.incidents.getOrDeleted(id)?.title ?? (namesOf(names) || 'an incident that was deleted');
}

/** A null `mailing` means the mails that ask new subscribers to confirm their address. */
function mailingItem(store: Store, mailing: MailingRow | null, limit: number, before?: number): MailingItem {
  const id = mailing?.id ?? null;
  const [failures, olderFailures] = paged(
    store.mailings.failures(id, limit + 1, before),
    limit,
    (row) => row.id,
  );
  return {
    id,
    what: mailing ? `${mailing.label}: ${subjectOf(store, mailing)}` : 'Requests to confirm',
    at: mailing?.createdAt ?? null,
    counts: store.mailings.counts(id),
    failures: failures.map(({ email, kind, url, recipient, ...rest }) => {
      if (isHook(kind)) return { ...rest, to: `${hookName({ kind, url })} of ${email}` };
      return { ...rest, to: recipient.includes('@') ? recipient : email };
    }),
    olderFailures,
  };
}

export const screen: Screen<DeliveriesView> = {
  role: 'admin',
  tab: { name: 'Deliveries', position: 50 },
  load({ store }, context) {
    const { query } = context;
    if (query.has('mailing')) {
      const mailing = store.mailings.get(Number(query.get('mailing')) || 0) ?? null;
      return { mailing: mailingItem(store, mailing, ROWS_PER_PAGE, beforeOf(context)) };
    }
    const [rows, older] = paged(
      store.outbox.latest(ROWS_PER_PAGE + 1, beforeOf(context)),
      ROWS_PER_PAGE,
      ({ id }) => id,
    );
    const found = store.mailings.latest(
      MAILINGS_PER_PAGE + 1,
      Number(query.get('mailings_before')) || undefined,
    );
    const [mailings, olderMailings] = paged(found, MAILINGS_PER_PAGE, ({ id }) => id);
    return {
      deliveries: deliveryItems(rows),
      mailings: [...mailings, null]
        .map((mailing) => mailingItem(store, mailing, FAILURES_IN_LIST))
        .filter(({ counts }) => Object.keys(counts).length > 0),
      older,
      olderMailings,
    };
  },
  actions: {
    async retry({ adminService, actor, formValues }) {
      await adminService.change(
        actor,
        (change) => retryDelivery(change, Number(field(formValues, 'id')) || 0),
        'admin',
      );
      return { done: 'retried' };
    },
    async 'retry-mailing'({ adminService, actor, formValues }) {
      await adminService.change(
        actor,
        (change) => retryMailing(change, Number(field(formValues, 'id')) || null),
        'admin',
      );
      return { done: 'retried' };
    },
  },
};
