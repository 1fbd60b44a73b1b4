import { MINUTE_MS } from '@/lib/base/core/duration';
import { CONFIRM_PATH, UNSUBSCRIBE_PATH } from '@/lib/base/core/paths';
import { composed, escapeHtml } from '@/lib/base/core/text';
import { catalogueOf, offeredOrDefault } from '@/lib/base/i18n/languages';
import type { MessageKey } from '@/lib/base/i18n/text';
import type { Store } from '@/lib/data/store/store';
import {
  awaitingConfirmation,
  confirmSubscription,
  hasRoomForSignUps,
  readAddress,
  requestSubscription,
} from '@/lib/domain/subscribers/signup';
import type { Language, Site } from '@/lib/domain/views/site';
import type { SubscribeStep } from '@/lib/domain/views/types';
import { Throttle } from '@/lib/routes/auth/throttle';
import { readForm } from '@/lib/routes/http/body';
import { MAX_BODY_BYTES } from '@/lib/routes/http/limits';
import type { PageRenderer } from '@/lib/routes/http/page-renderer';
import { simplePage, uncached } from '@/lib/routes/http/responses';
import { FORM_METHODS, type UncachedRequest, type UncachedRoute } from '@/lib/routes/http/route';
import type { Snapshot } from '@/lib/routes/http/snapshot';

/** Requests from one client in ten minutes. */
const MAX_REQUESTS = 20;
const TOKEN = /^[\w-]{32}$/;

/** The limit on sign-ups and confirmations. All pages share one throttle. */
export function signUpThrottle(): Throttle {
  return new Throttle(MAX_REQUESTS, () => performance.now(), 10 * MINUTE_MS);
}

/** The visitor's side of subscribing. A GET never changes anything, since mail scanners follow links. */
export class Subscriptions {
  constructor(
    private readonly site: Site,
    private readonly store: Store,
    private readonly renderer: PageRenderer,
    private readonly clients: Throttle,
  ) {}

  routes(): UncachedRoute[] {
    const form = { methods: FORM_METHODS, access: 'visitor', cached: false } as const;
    return [
      { ...form, methods: ['POST'], path: '/subscribe', handle: (request) => this.subscribe(request) },
      { ...form, path: `${CONFIRM_PATH}{token}`, handle: (request) => this.confirm(request) },
      {
        ...form,
        access: 'anyone',
        path: `${UNSUBSCRIBE_PATH}{token}`,
        handle: (request) => this.unsubscribe(request),
      },
    ];
  }

  private async subscribe({ request, actor, language }: UncachedRequest): Promise<Snapshot> {
    const { site, store } = this;
    if (!site.config.subscribers.enabled) return this.refusal(language, 404, 'subscribe.off');
    const limited = this.limit(actor.address, language);
    if (limited) return limited;
    const { email: [typed = ''] = [], services = [] } = await readForm(request, MAX_BODY_BYTES);
    const chosen = [...new Set(services.map(composed))];
    const refuse = (error: MessageKey, status = 400): Promise<Snapshot> =>
      this.page({ step: 'form', email: typed, chosen, error }, status, language);
    const email = readAddress(typed);
    if (!email) return refuse('subscribe.badAddress');
    if (!chosen.every((id) => site.hasService(id))) return refuse('subscribe.badChoice');
    if (!hasRoomForSignUps(store)) return this.refusal(language, 503, 'subscribe.full');

    const keys = chosen.length > 0 ? store.targets.withIds(chosen).map(({ key }) => key) : null;
    await store.writeWhenUnlocked(() =>
      requestSubscription(store, email, keys, Date.now(), {
        language: language.language,
        page: site.page.id,
      }),
    );
    // The same answer for every address, so that it does not show who is subscribed.
    return this.renderer.cachedPage({ url: '/subscribe?sent=1', language, subscribeStep: { step: 'sent' } });
  }

  private async confirm({
    request,
    actor,
    language,
    loginOf,
    params: { token = '' },
  }: UncachedRequest): Promise<Snapshot> {
    const { store } = this;
    const limited = this.limit(actor.address, language);
    if (limited) return limited;
    const isPost = request.method === 'POST';
    const { access } = this.site.page;
    const login = access === 'public' ? null : loginOf();
    const unconfirmed = awaitingConfirmation(store, token, Date.now());
    const subscriber =
      unconfirmed?.page !== this.site.page.id
        ? undefined
        : isPost
          ? await store.writeWhenUnlocked(() =>
              confirmSubscription(store, token, Date.now(), { access, login }),
            )
          : unconfirmed;
    if (!subscriber) return this.page({ step: 'expired' }, 404, language);
    return this.page(
      { step: isPost ? 'confirmed' : 'confirm', targetKeys: subscriber.askedKeys },
      200,
      language,
    );
  }

  /** This route needs no credentials, so its pages load no files and reveal nothing about the status. */
  private async unsubscribe({
    request,
    language,
    params: { token = '' },
  }: UncachedRequest): Promise<Snapshot> {
    const { store } = this;
    if (!TOKEN.test(token)) return this.refusal(language, 404, 'unsubscribe.badLink');
    const subscriber = store.subscribers.by('token', token);
    const { page } = this.site.config;
    const { t } = catalogueOf(page, offeredOrDefault(page, subscriber?.language ?? language.language));
    if (subscriber && request.method !== 'POST') {
      const form = `<form method="post"><button name="List-Unsubscribe" value="One-Click">${escapeHtml(t('unsubscribe.button'))}</button></form>`;
      return uncached(simplePage(t, 200, t('unsubscribe.title'), t('unsubscribe.hint'), form));
    }
    if (subscriber) await store.writeWhenUnlocked(() => store.subscribers.remove(subscriber.id, Date.now()));
    return uncached(simplePage(t, 200, t('unsubscribe.done'), t('unsubscribe.doneHint')));
  }

  private refusal({ language }: Language, status: number, reason: MessageKey, headers = {}): Snapshot {
    const { t } = catalogueOf(this.site.config.page, language);
    return uncached(simplePage(t, status, t('error.failed'), t(reason)), headers);
  }

  private limit(client: string, language: Language): Snapshot | undefined {
    const waitSeconds = this.clients.waitSeconds(client);
    if (waitSeconds === 0) return void this.clients.count(client);
    return this.refusal(language, 429, 'subscribe.tooOften', { 'Retry-After': waitSeconds });
  }

  private page(subscribeStep: SubscribeStep, status: number, language: Language): Promise<Snapshot> {
    return this.renderer.renderPage({ url: '/subscribe', language, subscribeStep }, { status });
  }
}
