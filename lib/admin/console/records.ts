// The pages that look back: deliveries, subscribers and the record of changes.
import { wordingOf } from '@/lib/alerts/wording';
import { groupBy, paged } from '@/lib/core/lists';
import { namesOf } from '@/lib/core/text';
import type { DeliveryLine, MailingLine } from '@/lib/status/console-views';
import type { Reading } from '@/lib/status/reading';
import type { MailingRow } from '@/lib/store/mailings';
import type { PendingDelivery } from '@/lib/store/outbox';
import { wordsOf } from '@/lib/subscribers/compose';
import { choiceInWords } from '@/lib/subscribers/signup';
import { removeSubscriber, retryDelivery, retryMailing } from '../deliveries';
import { beforeOf, field, type Screen } from './screen';

const ROWS_A_PAGE = 100;
const MAILINGS = 15;
const TROUBLES_A_MAILING = 10;

/** One line for each message and recipient. */
function deliveryLines(rows: readonly PendingDelivery[]): DeliveryLine[] {
  const copies = groupBy(rows, ({ channel, messageId, alertId, recipient, state }) =>
    JSON.stringify([channel, messageId ?? alertId, recipient, state]),
  );
  return [...copies.values()].map((alerts) => {
    const [{ id, facts, channel, recipient, state, attempts, reply, finishedAt, createdAt }] = alerts;
    const what = `${wordingOf(facts, String).kind}: ${namesOf(alerts.map((each) => each.facts.about.name))}`;
    return { id, what, channel, recipient, state, attempts, reply, at: finishedAt ?? createdAt };
  });
}

function mailingLine({ store, config }: Reading, mailing: MailingRow | null): MailingLine {
  const id = mailing?.id ?? null;
  const words = mailing && wordsOf(store, config, mailing.notice);
  return {
    id,
    what: words
      ? `${words.label}: ${words.title}`
      : mailing
        ? 'About services that are no longer public'
        : 'Requests to confirm',
    at: mailing?.createdAt ?? null,
    counts: store.mailings.counts(id),
    troubles: store.mailings
      .troubled(id, TROUBLES_A_MAILING)
      .map(({ letter: { state, reply }, subscriber: { email } }) => ({ email, state, reply })),
  };
}

export const deliveries: Screen = {
  path: '/admin/deliveries',
  show(reading, visit) {
    const { outbox, mailings } = reading.store;
    const [rows, older] = paged(outbox.latest(ROWS_A_PAGE + 1, beforeOf(visit)), ROWS_A_PAGE, ({ id }) => id);
    const lines = [...mailings.latest(MAILINGS), null].map((mailing) => mailingLine(reading, mailing));
    return {
      page: 'deliveries',
      deliveries: deliveryLines(rows),
      mailings: lines.filter(({ counts }) => Object.keys(counts).length > 0),
      older,
    };
  },
  actions: {
    async retry({ desk, actor, typed }) {
      await desk.change(actor, (change) => retryDelivery(change, Number(field(typed, 'id')) || 0));
      return { done: 'retried' };
    },
    async 'retry-mailing'({ desk, actor, typed }) {
      await desk.change(actor, (change) => retryMailing(change, Number(field(typed, 'id')) || null));
      return { done: 'retried' };
    },
  },
};

export const subscribers: Screen = {
  path: '/admin/subscribers',
  show({ store }, visit) {
    const search = visit.query.get('q')?.trim() ?? '';
    const [rows, older] = paged(
      store.subscribers.list(search, ROWS_A_PAGE + 1, beforeOf(visit)),
      ROWS_A_PAGE,
      ({ id }) => id,
    );
    return {
      page: 'subscribers',
      confirmed: store.subscribers.count(true),
      unconfirmed: store.subscribers.count(false),
      search,
      subscribers: rows.map(({ id, email, confirmedAt, targetKeys, askedKeys }) => ({
        id,
        email,
        confirmedAt,
        services: choiceInWords(store, confirmedAt ? targetKeys : askedKeys),
      })),
      older,
    };
  },
  actions: {
    async remove({ desk, actor, typed }) {
      await desk.change(actor, (change) => removeSubscriber(change, Number(field(typed, 'id')) || 0));
      return { done: 'deleted' };
    },
  },
};

export const changes: Screen = {
  path: '/admin/changes',
  show({ store }, visit) {
    const [rows, older] = paged(
      store.admin.changes(ROWS_A_PAGE + 1, beforeOf(visit)),
      ROWS_A_PAGE,
      ({ id }) => id,
    );
    return { page: 'changes', changes: rows, older };
  },
};
