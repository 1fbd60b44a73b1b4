// Signing up, and confirming that by the link in a mail.
import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { PageAccess } from '@/lib/base/core/audience';
import { DAY_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { needsRenewal, RENEW_WITHIN_MS } from '@/lib/data/config/logins';
import type { SignUpRow } from '@/lib/data/store/sign-ups';
import type { Store } from '@/lib/data/store/store';
import type { SubscriberKey, SubscriberRow } from '@/lib/data/store/subscribers';
import { digestOf } from '@/lib/domain/alerts/message';
import { inboxOf } from './address';

export const CONFIRM_WITHIN_MS = 2 * DAY_MS;
/** The same sign-up within this time gets no second mail, since the first one confirms it. */
const SAME_MAIL_WITHIN_MS = 10 * MINUTE_MS;
/** Confirmation mails to one inbox in a day, whoever asks: for one way of subscribing to one page, and in all. */
const MAILS_PER_DAY = { perForm: 3, inAll: 10 };
const MAX_UNCONFIRMED = 20_000;

export function newToken(): string {
  return randomBytes(24).toString('base64url');
}

/** The link's token, and for a webhook the key that signs its messages. */
export function newCredentials(kind: SubscriberRow['kind']): Pick<SubscriberRow, 'token' | 'secret'> {
  return {
    token: newToken(),
    secret: kind === 'webhook' ? `whsec_${randomBytes(32).toString('base64')}` : null,
  };
}

export function hasRoomForSignUps(store: Store): boolean {
  return store.subscribers.count(false) < MAX_UNCONFIRMED;
}

/** With `incidentId`, the visitor asks to follow that incident, and `targetKeys` is ignored. */
type SignUpOptions = Partial<Omit<SubscriberKey, 'email'> & Pick<SignUpRow, 'language' | 'incidentId'>>;

/**
 * Queues a mail with a link that confirms this choice. `targetKeys` is null for all services. Returns false if the inbox has
 * had its mails for the day. The result depends only on what visitors have asked for, and never on who is subscribed.
 */
export function requestSubscription(
  store: Store,
  email: string,
  targetKeys: number[] | null,
  now: number,
  { language = null, page = DEFAULT_PAGE, kind = 'email', url = '', incidentId = null }: SignUpOptions = {},
): boolean {
  const key = { email, page, kind, url };
  const known = store.subscribers.find(key);
  const choice = { targetKeys: incidentId === null ? targetKeys : [], incidentId, language };
  const isSame = ({ targetKeys, incidentId, language, askedAt }: SignUpRow): boolean =>
    now - askedAt < SAME_MAIL_WITHIN_MS && isDeepStrictEqual({ targetKeys, incidentId, language }, choice);
  if (known && store.signUps.of(known.id).some((each) => each.purpose !== 'resume' && isSame(each)))
    return true;

  const purpose = incidentId === null ? 'choose' : 'follow';
  const mail = { inbox: digestOf([inboxOf(email)]), form: `${page} ${kind} ${purpose}`, at: now };
  const today = store.signUps.mailsTo(mail.inbox, now - DAY_MS);
  const ofForm = today.filter(({ form }) => form === mail.form);
  if (today.length >= MAILS_PER_DAY.inAll || ofForm.length >= MAILS_PER_DAY.perForm) return false;

  // Until it is confirmed, the row has the latest choice, for the console to show.
  const asked = { targetKeys: choice.targetKeys, askedAt: now };
  const { id } = known ?? store.subscribers.add({ ...key, ...newCredentials(kind), ...asked });
  if (known?.confirmedAt === null) store.subscribers.change(id, asked);
  store.signUps.countMail(mail);
  store.signUps.add({
    subscriberId: id,
    token: newToken(),
    purpose,
    ...choice,
    askedAt: now,
    expiresAt: now + CONFIRM_WITHIN_MS,
  });
  return true;
}

/** Mails a subscriber a link that makes their subscription go on as it is. */
export function askToContinue(
  store: Store,
  { id, language }: SubscriberRow,
  purpose: 'renew' | 'resume',
  { from, to }: { from: number; to: number },
): void {
  store.signUps.add({ subscriberId: id, token: newToken(), purpose, language, askedAt: from, expiresAt: to });
}

/** Lets a suspended address get messages again. It is also told how the incidents ended that it was waiting on. */
export function resume(store: Store, { id, suspendedAt }: SubscriberRow): void {
  store.subscribers.change(id, { refusals: 0, suspendedAt: null });
  if (suspendedAt !== null)
    for (const topic of store.positions.awaitedBy(id)) store.reviews.requestAnew(topic);
}

/** How open the page is, and the login with which it was opened, if it needs one. */
interface Confirmer {
  access: PageAccess;
  login: string | null;
}

const ANYONE: Confirmer = { access: 'public', login: null };

/** What the subscriber's choice is once the sign-up is confirmed. Following an incident keeps an earlier choice. */
export function choiceAfter(
  signUp: SignUpRow,
  subscriber: SubscriberRow,
): Pick<SubscriberRow, 'targetKeys' | 'language'> {
  const { targetKeys, language } =
    signUp.purpose === 'choose' || subscriber.confirmedAt === null ? signUp : subscriber;
  return { targetKeys, language };
}

/** Safe to repeat, as on a double click. */
export function confirmSubscription(
  store: Store,
  signUp: SignUpRow,
  now: number,
  { access, login }: Confirmer = ANYONE,
): void {
  const subscriber = store.subscribers.get(signUp.subscriberId);
  if (!subscriber) return;
  store.subscribers.change(subscriber.id, {
    ...choiceAfter(signUp, subscriber),
    confirmedAt: subscriber.confirmedAt ?? now,
    access,
    login,
    lapsesAt: login && needsRenewal(login) ? now + RENEW_WITHIN_MS : null,
  });
  resume(store, subscriber);
  store.departures.forget(subscriber);
}
