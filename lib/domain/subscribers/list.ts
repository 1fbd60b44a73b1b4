// An admin's changes to the list of subscribers. The audit log names a subscriber by id, since erasure must leave no address.
import { setTimeout as pause } from 'node:timers/promises';
import { ApiError, isStorageError, notFound } from '@/lib/base/core/errors';
import { isHook } from '@/lib/base/core/subscribers';
import { oneLine } from '@/lib/base/core/text';
import type { Remover } from '@/lib/data/store/departures';
import type { Store } from '@/lib/data/store/store';
import type { SubscriberKey, SubscriberRow } from '@/lib/data/store/subscribers';
import { invalid, type Input } from '@/lib/domain/admin/requests';
import type { Change } from '@/lib/domain/admin/service';
import { readAddress, readHookUrl } from './address';
import { languageReader, serviceReader, type ListPage } from './choices';
import { newCredentials, newToken, resume } from './signup';

const SCRUB_TRIES = { count: 20, pauseMs: 50 };

export type ListChange = Pick<Change, 'store' | 'now' | 'note'>;
export type Choice = Pick<SubscriberRow, 'targetKeys' | 'language'>;

/** Someone who follows only single incidents has not subscribed to the page. */
export function isSubscribed(row: SubscriberRow | undefined): row is SubscriberRow {
  return row !== undefined && row.confirmedAt !== null && row.targetKeys?.length !== 0;
}

/** Adds someone who agreed elsewhere, without mailing them. */
export function addConfirmed(
  store: Store,
  key: SubscriberKey,
  choice: Choice,
  { access }: ListPage,
  now: number,
): 'added' | 'known' | 'left' {
  if (isSubscribed(store.subscribers.find(key))) return 'known';
  const remover = store.departures.removerOf(key);
  if (remover === 'owner') return 'left';
  store.subscribers.saveConfirmed({ ...key, ...newCredentials(key.kind), ...choice, access }, now);
  if (remover) store.departures.forget(key);
  return 'added';
}

export function subscriberWith(store: Store, id: string): SubscriberRow {
  const row = /^\d{1,15}$/.test(id) ? store.subscribers.get(Number(id)) : undefined;
  if (!row || row.kind === 'channel') throw notFound('subscriber with this id');
  return row;
}

function keyOf({ email: typedEmail, url: typedUrl, kind, page }: SubscriberKey): SubscriberKey {
  const email = readAddress(typedEmail);
  if (!email) throw invalid('email', 'must be one mail address, such as name@example.com.');
  if (!isHook(kind) && typedUrl)
    throw invalid('url', 'is only for a hook. Choose its kind, or leave the address out.');
  if (isHook(kind) && !typedUrl) throw invalid('url', 'is required for a hook. In the command it is --hook.');
  const url = isHook(kind) ? readHookUrl(typedUrl) : '';
  if (url === null) throw invalid('url', 'must start with https:// or http://.');
  return { email, url, kind, page };
}

/** Only what the request has. */
function choiceIn(
  store: Store,
  page: ListPage | undefined,
  { services, language }: Pick<Input<'SubscriberChange'>, 'services' | 'language'>,
): Partial<Choice> {
  const { keys, unknown } = serviceReader(store, page)(services?.join('\n') ?? '');
  if (unknown[0])
    throw invalid('services', `has "${oneLine(unknown[0], 100)}", which is not a service of the page.`);
  const tag = language ? languageReader()(language) : null;
  if (tag === undefined) throw invalid('language', 'must be a language, such as de or German.');
  return {
    ...(services !== undefined && { targetKeys: keys }),
    ...(language !== undefined && { language: tag }),
  };
}

function ownerLeft(): ApiError {
  return new ApiError(
    409,
    'owner_left',
    'The owner of this address has unsubscribed. Only they can subscribe it again.',
  );
}

function subscribedAlready(id: number | undefined): ApiError {
  return new ApiError(409, 'subscribed_already', `This address is on the list already, as subscriber ${id}.`);
}

/** Returns the subscriber's id. Nobody is mailed. */
export function addSubscriber(
  { store, now, note }: ListChange,
  page: ListPage,
  input: Input<'NewSubscriber'>,
): number {
  const key = keyOf({ ...input, url: input.url ?? '', page: page.id });
  const choice = { targetKeys: null, language: null, ...choiceIn(store, page, input) };
  const outcome = addConfirmed(store, key, choice, page, now);
  const id = store.subscribers.find(key)?.id ?? 0;
  if (outcome === 'left') throw ownerLeft();
  if (outcome === 'known') throw subscribedAlready(id);
  note(`Added subscriber ${id}`);
  return id;
}

/** Links that went to the old address stop working, since it may have been someone else's. */
function readdress({ store, now }: ListChange, row: SubscriberRow, key: SubscriberKey): void {
  const other = store.subscribers.find(key);
  if (other) throw subscribedAlready(other.id);
  if (store.departures.removerOf(key) === 'owner') throw ownerLeft();
  store.departures.record(row, 'admin', now);
  store.departures.forget(key);
  store.signUps.removeAllOf(row.id);
  store.subscribers.change(row.id, { ...key, token: newToken() });
  store.subscribers.requestScrub();
  resume(store, row);
}

/** `page` is undefined if it is no longer in the config. Call `scrubNow` afterwards. */
export function editSubscriber(
  change: ListChange,
  row: SubscriberRow,
  page: ListPage | undefined,
  input: Input<'SubscriberChange'>,
): void {
  const { store } = change;
  if (Object.values(input).every((value) => value === undefined))
    throw new ApiError(400, 'invalid_body', 'Give "email", "url", "services", "language" or "resume".');
  if (row.confirmedAt === null)
    throw new ApiError(
      409,
      'not_confirmed',
      'Nobody has confirmed this address. Add it as a subscriber, or remove it.',
    );
  const key = keyOf({ ...row, email: input.email ?? row.email, url: input.url ?? row.url });
  const choice = choiceIn(store, page, input);
  if (key.email !== row.email || key.url !== row.url) readdress(change, row, key);
  if (Object.keys(choice).length > 0) store.subscribers.change(row.id, choice);
  if (input.resume) resume(store, row);
  change.note(`Changed subscriber ${row.id}`);
}

/** Deletes the address and its waiting messages. The worker scrubs the file soon after. */
export function erase(store: Store, row: SubscriberRow, by: Remover, now: number): void {
  store.departures.record(row, by, now);
  store.subscribers.remove(row.id);
}

/** `atRequest` says that the owner asked for it, so that no admin and no import can add it again. Call `scrubNow` afterwards. */
export function removeSubscriber({ store, now, note }: ListChange, id: string, atRequest: boolean): void {
  const row = subscriberWith(store, id);
  erase(store, row, atRequest ? 'owner' : 'admin', now);
  note(`Removed subscriber ${row.id}${atRequest ? ', at their request' : ''}`);
}

/** Leaves no copy of a deleted address in the database's files. If they stay busy, the worker does it later. */
export async function scrubNow(store: Store): Promise<void> {
  let isScrubbed = false;
  for (let tries = 0; tries < SCRUB_TRIES.count; tries++) {
    try {
      isScrubbed = store.scrub() || isScrubbed;
      if (!isScrubbed || store.emptyLog()) return;
    } catch (error) {
      if (!isStorageError(error)) throw error;
    }
    await pause(SCRUB_TRIES.pauseMs);
  }
}
