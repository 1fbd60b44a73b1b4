import { randomBytes } from 'node:crypto';
import { domainToASCII } from 'node:url';
import * as z from 'zod';
import type { PageAccess } from '@/lib/base/core/audience';
import { DAY_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { namesOf } from '@/lib/base/core/text';
import { needsRenewal, RENEW_WITHIN_MS } from '@/lib/data/config/logins';
import type { StatusPage } from '@/lib/data/config/pages';
import type { Store } from '@/lib/data/store/store';
import type { SubscriberRow } from '@/lib/data/store/subscribers';

export const CONFIRM_WITHIN_MS = 2 * DAY_MS;
/**
 * Limits on confirmation mails to one inbox, whoever asks: one in ten minutes and three a day for each page, and ten a
 * day in all.
 */
const LIMITS = [
  { withinMs: 10 * MINUTE_MS, most: 1, isPerPage: true },
  { withinMs: DAY_MS, most: 3, isPerPage: true },
  { withinMs: DAY_MS, most: 10, isPerPage: false },
];
const MAX_UNCONFIRMED = 20_000;
const MAX_ADDRESS_LENGTH = 254;

export function newToken(): string {
  return randomBytes(24).toString('base64url');
}

/** One plain address, in the form in which it is stored. Null for anything else. */
export function readAddress(typed: string): string | null {
  const [, name, domain = ''] = /^([^@]{1,64})@([^@\s]+)$/.exec(typed.trim()) ?? [];
  const address = `${name?.toLowerCase()}@${/[\\/?#:%]/.test(domain) ? '' : domainToASCII(domain)}`;
  const isValid = name && address.length <= MAX_ADDRESS_LENGTH && z.regexes.html5Email.test(address);
  // `%` and `!` in the local part could ask a relay to forward the mail.
  return isValid && !/[%!]|^\.|\.[.@]/.test(address) ? address : null;
}

/** Many providers ignore dots and what follows a plus, which would give one inbox endless spellings. */
function mailboxOf(address: string): string {
  return address.replace(/^[^@]*/, (name) => name.replace(/\+.*|\./g, ''));
}

export function hasRoomForSignUps(store: Store): boolean {
  return store.subscribers.count(false) < MAX_UNCONFIRMED;
}

/**
 * Queues a confirmation mail, unless the inbox has reached its limit. The caller cannot tell whether a mail was queued,
 * or whether the address was known. `targetKeys` is null for all services, and replaces an earlier choice only once
 * confirmed.
 */
export function requestSubscription(
  store: Store,
  email: string,
  targetKeys: number[] | null,
  now: number,
  { language = null, page = DEFAULT_PAGE }: Partial<Pick<SubscriberRow, 'language' | 'page'>> = {},
): void {
  const mailbox = mailboxOf(email);
  const spellings = store.subscribers.ofMailbox(mailbox);
  const onPage = spellings.filter((each) => each.page === page);
  const known = onPage.find((each) => each.email === email);
  const asked = ({ askedAt, askedBefore }: SubscriberRow): number[] =>
    [...askedBefore, askedAt].filter((at) => now - at < DAY_MS);
  const isLimited = LIMITS.some(
    ({ withinMs, most, isPerPage }) =>
      (isPerPage ? onPage : spellings).flatMap(asked).filter((at) => now - at < withinMs).length >= most,
  );
  // The confirmation page shows the choice of services, so the link that was already sent can confirm the new choice.
  if (isLimited)
    return known && store.subscribers.change(known.id, { askedKeys: targetKeys, askedLanguage: language });

  const request = {
    askedKeys: targetKeys,
    askedLanguage: language,
    confirmToken:
      (known && awaitingConfirmation(store, known.confirmToken ?? '', now)?.confirmToken) ?? newToken(),
    askedAt: now,
    askedBefore: known ? asked(known) : [],
  };
  if (known) store.subscribers.change(known.id, request);
  const { id } = known ?? store.subscribers.add({ email, page, mailbox, token: newToken(), ...request });
  store.mailings.askToConfirm(id, now);
}

/** A link that asks to renew works until the subscription has lapsed. */
export function awaitingConfirmation(store: Store, token: string, now: number): SubscriberRow | undefined {
  const subscriber = store.subscribers.by('confirmToken', token);
  return subscriber && now < Math.max(subscriber.askedAt + CONFIRM_WITHIN_MS, subscriber.lapsesAt ?? 0)
    ? subscriber
    : undefined;
}

/** How open the page is, and the login with which it was opened, if it needs one. */
interface Confirmer {
  access: PageAccess;
  login: string | null;
}

const ANYONE: Confirmer = { access: 'public', login: null };

/** Safe to repeat, as on a double click. Returns undefined for a link that is wrong or too old. */
export function confirmSubscription(
  store: Store,
  token: string,
  now: number,
  { access, login }: Confirmer = ANYONE,
): SubscriberRow | undefined {
  const subscriber = awaitingConfirmation(store, token, now);
  if (!subscriber) return undefined;
  store.subscribers.change(subscriber.id, {
    targetKeys: subscriber.askedKeys,
    language: subscriber.askedLanguage,
    confirmedAt: subscriber.confirmedAt ?? now,
    access,
    login,
    lapsesAt: login && needsRenewal(login) ? now + RENEW_WITHIN_MS : null,
  });
  store.subscribers.forgetDeparture(subscriber);
  return subscriber;
}

/** Adds someone who agreed elsewhere, without mailing them. False if they are subscribed already. */
export function addConfirmed(
  store: Store,
  email: string,
  choice: Pick<SubscriberRow, 'page' | 'access' | 'targetKeys' | 'language'>,
  now: number,
): boolean {
  return store.subscribers.addConfirmed(
    { email, mailbox: mailboxOf(email), token: newToken(), ...choice },
    now,
  );
}

export function choiceInWords(
  store: Store,
  page: StatusPage | undefined,
  targetKeys: readonly number[] | null,
): string {
  if (!targetKeys) return 'all services';
  return (
    namesOf(
      store.targets.withKeys(targetKeys).flatMap((row) => (page?.targetIds.has(row.id) ? row.name : [])),
      20,
    ) || 'no service that is still listed'
  );
}
