// Adds a former active instance's alerts to our outbox, so that we know what the operator has heard from it. Doing this twice
// changes nothing. ./open-problems.ts then follows up on those that are open.
import type { AlertFacts } from '@/lib/base/core/alert';
import { groupBy } from '@/lib/base/core/lists';
import { NO_OVERLAYS } from '@/lib/base/core/overlays';
import { periodAt } from '@/lib/base/core/spans';
import type { EndedOutage } from '@/lib/base/core/state-machine';
import { timeline } from '@/lib/base/core/timeline';
import { configuredChannels } from '@/lib/data/config/sections/notifier';
import type { AlertRow } from '@/lib/data/store/outbox';
import type { TargetRow } from '@/lib/data/store/targets';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { FormerAlert } from '@/lib/data/store/unreplicated';
import { subjectOf } from '@/lib/domain/alerts/message';
import { GIVE_UP_AFTER_MS } from '@/lib/domain/outbox/retries';
import { channelTypes } from '@/lib/io/channels/registry';
import { ourTargetOf } from './gap';
import { identityOf, isOpening, keyWhileOpen, settledKeyOf } from './open-problems';

function mayHaveArrived({ deliveries }: FormerAlert): boolean {
  return deliveries.some(({ state, wordedAt }) => state === 'delivered' || wordedAt !== null);
}

/** We decide on these ourselves, if they are still due. */
function isFollowUp({ facts }: FormerAlert): boolean {
  return ['reminder', 'worsened'].includes(facts.event.kind);
}

/** The two databases give the same id to different outages, so a key that has such an id cannot be kept. */
function keyOf(alert: FormerAlert): string {
  if (isOpening(alert)) return keyWhileOpen(alert);
  return subjectOf(alert.facts).isOver && 'outage' in alert.facts.event ? settledKeyOf(alert) : alert.key;
}

/** If we never see the outage ourselves, its RECOVERY must go by what they saw. */
function factsOf({ facts, target }: FormerAlert, now: number): AlertFacts {
  const { event } = facts;
  if (event.kind !== 'down' || target?.outage?.since !== event.outage.since) return facts;
  const lastSeen = { at: Math.min(now, target.checkedAt ?? facts.at), downMs: target.outage.downMs };
  return { ...facts, event: { ...event, lastSeen } };
}

class AlertMerge {
  /** The messages that somebody may have got. */
  private readonly sentIds: Set<string | null>;
  /** Our numbers for their messages, by id. */
  private readonly messageNos = new Map<string, number>();

  constructor(
    private readonly tx: TxContext,
    all: readonly FormerAlert[],
  ) {
    this.sentIds = new Set(all.filter(mayHaveArrived).flatMap(({ messageId }) => messageId ?? []));
  }

  /** `theirs` are on one channel and about one target, oldest first. Returns how many were new. */
  merge(channel: string, row: TargetRow | undefined, theirs: readonly FormerAlert[]): number {
    const { outbox } = this.tx.store;
    const ours = outbox.about(channel, row?.key ?? null);
    const byIdentity = new Map(ours.map((alert) => [identityOf(alert), alert]));
    const openings = new Map(ours.filter(isOpening).map((alert) => [subjectOf(alert.facts).key, alert]));
    const closedByThem = new Set(theirs.filter(mayHaveArrived).map(({ closes }) => closes));
    const closedByOne: AlertRow[] = [];
    let count = 0;
    for (const alert of theirs) {
      const same = byIdentity.get(identityOf(alert));
      if (same) {
        const isClosedByUs = outbox.closing(same.id) !== undefined;
        if (closedByThem.has(alert.id) !== isClosedByUs) closedByOne.push(same);
        this.copyProgress(alert, same);
        continue;
      }
      if (!this.sentIds.has(alert.messageId) && !this.isStillDue(alert, row, ours)) continue;
      const problem = subjectOf(alert.facts);
      const opening = problem.isOver ? openings.get(problem.key) : undefined;
      if (problem.isOver && (!opening || outbox.closing(opening.id))) continue;
      const added = this.add(alert, row, opening);
      if (!added) continue;
      if (isOpening(added)) openings.set(problem.key, added);
      if (opening) this.noteClosed(opening, added);
      count++;
    }
    for (const opening of closedByOne) this.resolveAgain(opening);
    return count;
  }

  /**
   * An alert that reached nobody is sent only if we know nothing better. An instance that had no network at all has found
   * every target down, while we saw them up.
   */
  private isStillDue(alert: FormerAlert, row: TargetRow | undefined, ours: readonly AlertRow[]): boolean {
    const { store, now } = this.tx;
    const { at } = alert.facts;
    const isPending = alert.deliveries.some(({ state }) => state === 'pending');
    if (!row || !isPending || now - at > GIVE_UP_AFTER_MS) return false;
    if ((row.state.last?.at ?? 0) < at) return true;
    const observed = timeline(store.spans.since(row.key, at), row.state, NO_OVERLAYS, now);
    return !periodAt(observed, at) && !ours.some(({ facts }) => facts.at > at);
  }

  /** One instance may have paged about a problem after the other resolved it, which opens the page again. */
  private resolveAgain({ id, channel }: AlertRow): void {
    const { store, config, now } = this.tx;
    const type = configuredChannels(config.notifier).find(({ name }) => name === channel)?.type;
    const closing = type && channelTypes[type].ungrouped && store.outbox.closing(id);
    if (!closing) return;
    const recipients = store.outbox.deliveriesOf(closing.id).map(({ recipient }) => recipient);
    store.outbox.reopen(closing.id, now);
    store.outbox.addDeliveries(closing.id, recipients, now);
  }

  private add(alert: FormerAlert, row: TargetRow | undefined, opening?: AlertRow): AlertRow | undefined {
    const { store, now } = this.tx;
    const { channel, deliveries } = alert;
    const added = store.outbox.add({
      channel,
      facts: factsOf(alert, now),
      key: keyOf(alert),
      targetKey: row?.key ?? null,
      closes: opening?.id ?? null,
      createdAt: now,
      maxGroupWaitMs: 0,
    });
    if (!added) return undefined;
    const recipients = deliveries.map(({ recipient }) => recipient);
    store.outbox.addDeliveries(added.id, recipients, now);
    this.copyProgress(alert, added);
    return added;
  }

  /** What they delivered is not sent again. What they were in the middle of is repeated with the same id and text. */
  private copyProgress(theirs: FormerAlert, ours: AlertRow): void {
    const { store } = this.tx;
    if (!this.sentIds.has(theirs.messageId) || theirs.messageId === null) return;
    const pending = store.outbox.deliveriesOf(ours.id).filter(({ state }) => state === 'pending');
    if (pending.length > 0 && ours.messageId === null) this.joinMessage(ours, theirs.messageId);
    const isSameMessage = (ours.messageId ?? theirs.messageId) === theirs.messageId;
    for (const { recipient, state, attempts, finishedAt, reply, wordedAt, words } of theirs.deliveries) {
      const delivery = pending.find((each) => each.recipient === recipient);
      const isInDoubt = isSameMessage && wordedAt !== null;
      if (delivery && (state !== 'pending' || isInDoubt))
        store.deliveries.change(delivery.id, { state, attempts, finishedAt, reply, wordedAt, words });
    }
  }

  private joinMessage({ id, channel }: AlertRow, messageId: string): void {
    const { channels, outbox } = this.tx.store;
    let messageNo = this.messageNos.get(messageId);
    if (messageNo === undefined) {
      messageNo = (channels.get(channel)?.messages ?? 0) + 1;
      channels.change(channel, { messages: messageNo });
      this.messageNos.set(messageId, messageNo);
    }
    outbox.assignMessage([id], { messageId, messageNo });
  }

  private noteClosed(opening: AlertRow, { channel, targetKey, facts: { event } }: AlertRow): void {
    const { store } = this.tx;
    const isOwnDown = opening.key.startsWith('down:');
    if (isOwnDown || opening.key === keyWhileOpen(opening))
      store.outbox.setKey(opening.id, settledKeyOf(opening));
    const row = targetKey === null ? undefined : store.targets.get(targetKey);
    if (!row || event.kind !== 'ended') return;
    // The operator has heard that the outage is over. If we find the target failing, that needs a new DOWN.
    if (isOwnDown) {
      const channels = row.alertState.channels.filter((each) => each.channel !== channel);
      store.targets.setAlertState(row.key, { ...row.alertState, channels });
    }
    this.restartOutage(row, event.outage);
  }

  /** An alert's id comes from the start of its outage, so a new DOWN needs a new start. */
  private restartOutage({ key, state }: TargetRow, ended: EndedOutage): void {
    const { store, now } = this.tx;
    const { outage, last } = state;
    if (outage?.since !== ended.since || !last) return;
    const since = Math.max(outage.since + 1, Math.min(ended.endedAt, now));
    const downMs = Math.min(outage.downMs, Math.max(0, last.at - since));
    store.targets.setState(key, { ...state, outage: { ...outage, since, downMs } });
  }
}

/** Returns how many of the alerts were new to us. */
export function inheritAlerts(tx: TxContext, all: readonly FormerAlert[]): number {
  const { store, config, now } = tx;
  const channels = new Set(store.channels.all().map(({ name }) => name));
  // Our own copy of an older alert may have been purged.
  const from = now - config.storage.history_ms;
  const usable = all.filter(
    (alert) => channels.has(alert.channel) && alert.createdAt > from && !isFollowUp(alert),
  );
  const merge = new AlertMerge(tx, all);
  let count = 0;
  for (const theirs of groupBy(usable, ({ channel, targetKey }) => `${channel} ${targetKey}`).values()) {
    const [first] = theirs;
    count += merge.merge(first.channel, first.target && ourTargetOf(store, first.target), theirs);
  }
  return count;
}
