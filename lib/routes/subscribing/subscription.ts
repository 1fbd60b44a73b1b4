// The pages that the links in every message open: changing a subscription, and ending it.
import { UNSUBSCRIBE_PATH } from '@/lib/base/core/paths';
import { composed, escapeHtml } from '@/lib/base/core/text';
import { catalogueOf, offeredOrDefault } from '@/lib/base/i18n/languages';
import { siteTitle } from '@/lib/base/i18n/site';
import { siteUrl } from '@/lib/data/config/sections/server';
import type { Store } from '@/lib/data/store/store';
import { suspensionOf, type SubscriberRow } from '@/lib/data/store/subscribers';
import { erase } from '@/lib/domain/subscribers/list';
import { resume } from '@/lib/domain/subscribers/signup';
import type { FormValues } from '@/lib/domain/views/console-types';
import type { ManageStep } from '@/lib/domain/views/types';
import { readForm } from '@/lib/routes/http/body';
import { MAX_BODY_BYTES } from '@/lib/routes/http/limits';
import { simplePage, uncached } from '@/lib/routes/http/responses';
import type { UncachedRequest } from '@/lib/routes/http/route';
import type { Snapshot } from '@/lib/routes/http/snapshot';
import type { SubscribingContext } from './context';

function stopFollowing(
  store: Store,
  { id }: SubscriberRow,
  { incidents: kept = [], shown_incidents: shown = [] }: FormValues,
): void {
  for (const incidentId of shown.filter((each) => !kept.includes(each)))
    store.follows.remove(Number(incidentId) || 0, id);
}

async function save(
  context: SubscribingContext,
  subscriber: SubscriberRow,
  form: FormValues,
): Promise<ManageStep['outcome']> {
  const { store, site } = context;
  const chosen = context.keysOf([...new Set(form.services?.map(composed))]);
  if (chosen === undefined) return 'bad-choice';
  const targetKeys = chosen ?? (form.no_services ? [] : null);
  const language = form.language ? offeredOrDefault(site.config.page, form.language[0]) : subscriber.language;
  await context.write(() => {
    store.subscribers.change(subscriber.id, { targetKeys, language });
    stopFollowing(store, subscriber, form);
    resume(store, subscriber);
  });
  return 'saved';
}

/** The link may be in a chat room, so its page shows neither the subscriber's addresses nor a webhook's secret. */
export async function manage(
  context: SubscribingContext,
  { request, language: asked, params: { token = '' } }: UncachedRequest,
): Promise<Snapshot> {
  const { store, site } = context;
  const find = (): SubscriberRow | undefined => {
    const row = store.subscribers.withToken(token);
    return row?.page === site.page.id && row.confirmedAt !== null ? row : undefined;
  };
  const before = find();
  const outcome =
    before && request.method === 'POST'
      ? await save(context, before, await readForm(request, MAX_BODY_BYTES))
      : null;
  const subscriber = find();
  if (!subscriber) return context.sharedPage('unknown', asked);
  const language = offeredOrDefault(site.config.page, subscriber.language);
  const step: ManageStep = {
    step: 'manage',
    targetKeys: subscriber.targetKeys,
    incidentIds: store.follows.incidentIdsOf(subscriber.id),
    language,
    leavePath: UNSUBSCRIBE_PATH + token,
    suspension: suspensionOf(subscriber, site.page, site.now()) ?? null,
    outcome,
  };
  return context.page(step, outcome === 'bad-choice' ? 400 : 200, { language, isChosen: true });
}

/** This route needs no credentials, so its pages load no files and reveal nothing about the status. */
export async function unsubscribe(
  context: SubscribingContext,
  { request, language, params: { token = '' } }: UncachedRequest,
): Promise<Snapshot> {
  const { store, site } = context;
  const subscriber = store.subscribers.withToken(token);
  if (!subscriber && !store.departures.hasToken(token))
    return context.refusal(language, 404, 'unsubscribe.badLink');
  const { page, server } = site.config;
  const { t } = catalogueOf(page, offeredOrDefault(page, subscriber?.language ?? language.language));
  const signature = `<p><a href="${escapeHtml(siteUrl(server))}/">${escapeHtml(siteTitle(t, server.brand_name))}</a></p>`;
  if (subscriber && request.method !== 'POST') {
    const form = `<form method="post"><button name="List-Unsubscribe" value="One-Click">${escapeHtml(t('unsubscribe.button'))}</button></form>`;
    return uncached(simplePage(t, 200, t('unsubscribe.title'), t('unsubscribe.hint'), form + signature));
  }
  if (subscriber) await context.write(({ now }) => erase(store, subscriber, 'owner', now));
  return uncached(simplePage(t, 200, t('unsubscribe.done'), t('unsubscribe.doneHint'), signature));
}
