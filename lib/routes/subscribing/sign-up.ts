// The sign-up form, and the page that a confirmation link opens.
import { hookName, isHook } from '@/lib/base/core/subscribers';
import { composed } from '@/lib/base/core/text';
import type { MessageKey } from '@/lib/base/i18n/text';
import { isPlainlyPrivate, readAddress, readHookUrl } from '@/lib/domain/subscribers/address';
import { isWithinDailyLimit } from '@/lib/domain/subscribers/daily-limit';
import { followIncident, joinOpenIncidents } from '@/lib/domain/subscribers/following';
import {
  choiceAfter,
  confirmSubscription,
  hasRoomForSignUps,
  requestSubscription,
} from '@/lib/domain/subscribers/signup';
import { offeredKinds } from '@/lib/domain/views/subscribe';
import type { Throttle } from '@/lib/routes/auth/throttle';
import { readForm } from '@/lib/routes/http/body';
import { MAX_BODY_BYTES } from '@/lib/routes/http/limits';
import type { UncachedRequest } from '@/lib/routes/http/route';
import type { Snapshot } from '@/lib/routes/http/snapshot';
import type { SubscribingContext } from './context';

/** No answer depends on who is subscribed. */
export async function signUp(
  context: SubscribingContext,
  clients: Throttle,
  { request, actor, language }: UncachedRequest,
): Promise<Snapshot> {
  const { site, store } = context;
  const kinds = offeredKinds(site);
  if (!kinds[0]) return context.refusal(language, 404, 'subscribe.off');
  const waitSeconds = clients.waitSeconds(actor.address);
  if (waitSeconds > 0)
    return context.refusal(language, 429, 'subscribe.tooOften', { 'Retry-After': waitSeconds });
  clients.count(actor.address);

  const form = await readForm(request, MAX_BODY_BYTES);
  const {
    email: [typedEmail = ''] = [],
    url: [typedUrl = ''] = [],
    incident: [incident = ''] = [],
    services = [],
  } = form;
  const kind = kinds.find((each) => each === (form.kind?.[0] || 'email'));
  const chosen = [...new Set(services.map(composed))];
  const incidentId = site.hasIncident(incident) && site.isIncidentOpen(incident) ? Number(incident) : null;
  const typed = { kind: kind ?? kinds[0], email: typedEmail, url: typedUrl, chosen, incidentId };
  const refuse = (error: MessageKey, status = 400): Promise<Snapshot> =>
    context.page({ step: 'form', ...typed, error }, status, language);
  const email = readAddress(typedEmail);
  const url = kind && isHook(kind) ? readHookUrl(typedUrl) : '';
  const targetKeys = context.keysOf(chosen);
  if (!kind) return refuse('subscribe.badKind');
  if (url === null) return refuse('subscribe.badUrl');
  if (url && isPlainlyPrivate(url, site.config.subscribers.allow_networks))
    return refuse('subscribe.privateUrl');
  if (!email) return refuse('subscribe.badAddress');
  if (targetKeys === undefined) return refuse('subscribe.badChoice');
  if (incident && incidentId === null) return refuse('subscribe.incidentOver');
  if (!hasRoomForSignUps(store) || !isWithinDailyLimit(context.moment(), 'confirmation'))
    return context.refusal(language, 503, 'subscribe.full');

  const options = { language: language.language, page: site.page.id, kind, url, incidentId };
  const isMailed = await context.write(({ now }) =>
    requestSubscription(store, email, targetKeys, now, options),
  );
  return isMailed ? context.sharedPage('sent', language) : refuse('subscribe.inboxFull', 429);
}

/** There is no limit on tries: a token cannot be guessed, and a whole office may confirm from one address. */
export async function confirm(
  context: SubscribingContext,
  { request, language, loginOf, params: { token = '' } }: UncachedRequest,
): Promise<Snapshot> {
  const { site, store } = context;
  const { page } = site;
  const signUp = store.signUps.withToken(token, site.now());
  const subscriber = signUp && store.subscribers.get(signUp.subscriberId);
  if (!signUp || subscriber?.page !== page.id) return context.sharedPage('expired', language);

  const isConfirming = request.method === 'POST';
  const { kind, url, secret } = subscriber;
  const incidentId =
    signUp.incidentId && (store.incidents.mergedInto(signUp.incidentId) ?? signUp.incidentId);
  if (isConfirming)
    await context.write((tx) => {
      confirmSubscription(store, signUp, tx.now, {
        access: page.access,
        login: page.access === 'public' ? null : loginOf(),
      });
      const confirmed = store.subscribers.get(subscriber.id);
      if (confirmed && incidentId) followIncident(tx, page, confirmed.id, incidentId);
      else if (confirmed && subscriber.confirmedAt === null) joinOpenIncidents(tx, page, confirmed);
    });
  const shown = {
    targetKeys: choiceAfter(signUp, subscriber).targetKeys,
    incidentId,
    hook: isHook(kind) ? hookName({ kind, url }) : null,
    secret: isConfirming ? secret : null,
  };
  return context.page({ step: isConfirming ? 'confirmed' : 'confirm', ...shown }, 200, language);
}
