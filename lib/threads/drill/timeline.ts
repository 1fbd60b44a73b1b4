// Writes down what customers and the operator would see and get during a drill.
import { SECOND_MS } from '@/lib/base/core/duration';
import type { DrillEvent } from '@/lib/base/core/drill';
import type { Log } from '@/lib/base/core/log';
import type { Letter } from '@/lib/base/core/mailing';
import { statusNow } from '@/lib/base/core/overlays';
import { listOf, namesOf, plural } from '@/lib/base/core/text';
import type { Status } from '@/lib/base/core/types';
import { englishTranslator } from '@/lib/base/i18n/translator';
import type { Config } from '@/lib/data/config/config';
import { isOnAnyPage } from '@/lib/data/config/pages';
import type { Scratch } from '@/lib/data/store/scratch';
import type { Parcel } from '@/lib/domain/outbox/queue';
import type { Message } from '@/lib/io/channels/message';
import type { Observer } from './simulation';

type Sentence = (about: { name: string; on: string; cause: string }) => string;

/** Why an alert is not sent. A decision that only waits a moment is left out, and so is one that leads to an alert. */
const HELD: Partial<Record<string, Sentence>> = {
  'no-channel': ({ name }) => `No DOWN for ${name}: alerts are off, or its notify names no channel`,
  muted: ({ name, on }) => `No DOWN for ${name} on ${on}: it is muted`,
  'in-maintenance': ({ name, on }) => `No DOWN for ${name} on ${on}: it is under maintenance`,
  'cause-not-due': ({ name, on, cause }) => `No DOWN for ${name} on ${on}: it waits for the DOWN of ${cause}`,
  'named-under-cause': ({ name, on, cause }) => `No DOWN for ${name} on ${on}: the DOWN of ${cause} names it`,
  'ended-below-threshold': ({ name, on }) => `No DOWN for ${name} on ${on}: it was back before its threshold`,
  unsteady: ({ name, on }) => `No RECOVERY for ${name} on ${on} yet: it must stay up for the relapse window`,
};

export class Timeline implements Observer {
  readonly isCoarse = false;
  readonly events: DrillEvent[] = [];
  readonly log: Log;
  private readonly shown = new Map<number, Status>();
  private openIncidentIds: number[] = [];

  /** What happens before `start` only sets the scene. */
  constructor(
    private readonly scratch: Scratch,
    private readonly config: Config,
    private readonly start: number,
    private readonly now: () => number,
  ) {
    const ignore = (): void => undefined;
    this.log = {
      debug: ignore,
      warn: ignore,
      error: ignore,
      info: (fields) => this.onLogged(fields),
    };
  }

  add(event: Omit<DrillEvent, 'after_seconds'>, at = this.now()): void {
    if (at >= this.start)
      this.events.push({ after_seconds: Math.round((at - this.start) / SECOND_MS), ...event });
  }

  onMoment(changedKeys: number[]): void {
    const { store } = this.scratch;
    const now = this.now();
    const overlaysOf = store.overlays.during({ from: now, to: now });
    for (const row of store.targets.withKeys(changedKeys).filter(({ id }) => isOnAnyPage(this.config, id))) {
      const status = statusNow(row.state, overlaysOf(row), false, now);
      const text = `The page shows ${row.name} as “${englishTranslator()(`status.${status}`)}”`;
      if (status !== this.shown.get(row.key)) this.add({ kind: 'page', target: row.id, text });
      this.shown.set(row.key, status);
    }
    const open = store.incidents.allOpen().map(({ id }) => id);
    if (open.some((id) => !this.openIncidentIds.includes(id)))
      this.add({ kind: 'page', text: 'An incident opens' });
    if (this.openIncidentIds.some((id) => !open.includes(id)))
      this.add({ kind: 'page', text: 'The incident ends' });
    this.openIncidentIds = open;
  }

  onSent({ deliveries: [first] }: Parcel, words: unknown): void {
    const { store, headcounts } = this.scratch;
    const { subscriberId = null, alertId = null } = store.deliveries.get(first?.id ?? 0) ?? {};
    const subscriber = subscriberId === null ? undefined : store.subscribers.get(subscriberId);
    if (!subscriber) {
      const { subject, lists } = words as Message;
      const names = lists.flatMap(({ entries }) => entries.map(({ name }) => name));
      const naming = names.length > 0 ? `, which names ${namesOf(names)}` : '';
      const channel = store.outbox.get(alertId ?? 0)?.channel ?? '';
      return this.add({ kind: 'alert', channel, subject, text: `${channel} gets “${subject}”${naming}` });
    }
    const { label, title } = (words as Letter).words;
    const subject = `${label}: ${title}`;
    const { channel, page, id } = subscriber;
    if (channel === null) this.countSubscribers(subject, page, headcounts.get(id) ?? 1);
    else
      this.add({
        kind: 'subscribers',
        channel,
        page,
        subject,
        text: `The customers' channel ${channel} gets “${subject}”`,
      });
  }

  private countSubscribers(subject: string, page: string, headcount: number): void {
    const seconds = Math.round((this.now() - this.start) / SECOND_MS);
    const index = this.events.findLastIndex(
      (event) =>
        event.count && event.after_seconds === seconds && event.subject === subject && event.page === page,
    );
    const [earlier] = index < 0 ? [] : this.events.splice(index, 1);
    const count = headcount + (earlier?.count ?? 0);
    const where = this.config.pages.length > 0 ? ` of the page ${page}` : '';
    const text = `${plural(count, 'subscriber')}${where} ${count === 1 ? 'gets' : 'get'} “${subject}”`;
    this.add({ kind: 'subscribers', page, subject, count, text });
  }

  /** The recorder logs each decision about a target with its reason, as it does for an operator. */
  private onLogged({ target: id, why, channels, cause }: Record<string, unknown>): void {
    const sentence = HELD[String(why)];
    const target = sentence && this.config.targets.find((each) => each.id === id);
    if (!target) return;
    const text = sentence({ name: target.name, on: listOf(channels as string[]), cause: String(cause) });
    this.add({ kind: 'held', target: target.id, text });
  }
}
