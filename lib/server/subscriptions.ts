import type { IncomingMessage } from 'node:http';
import { MINUTE_MS } from '@/lib/core/duration';
import { ApiError, notFound } from '@/lib/core/errors';
import { composed } from '@/lib/core/text';
import type { Site } from '@/lib/status/site';
import type { SubscribeStep } from '@/lib/status/views';
import type { Store } from '@/lib/store/store';
import {
  awaitingConfirmation,
  choiceInWords,
  confirmSubscription,
  readAddress,
  requestSubscription,
} from '@/lib/subscribers/signup';
import type { Access } from './access';
import { readForm } from './body';
import { MOST_BODY_BYTES } from './limits';
import { plain, plainPage, refusal } from './plain-answers';
import type { Renderer } from './renderer';
import type { Snapshot } from './snapshot';
import { Throttle } from './throttle';

/** Requests from one client in ten minutes. */
const MOST_REQUESTS = 20;
const TOKEN = /^[\w-]{32}$/;

/** The visitor's side of subscribing. A GET never changes anything, since mail scanners follow links. */
export class Subscriptions {
  private readonly clients = new Throttle(MOST_REQUESTS, () => performance.now(), 10 * MINUTE_MS);

  constructor(
    private readonly site: Site,
    private readonly store: Store,
    private readonly access: Access,
    private readonly renderer: Renderer,
  ) {}

  async request(request: IncomingMessage): Promise<Snapshot> {
    const { site, store } = this;
    if (!site.config.subscribers.enabled) throw notFound('subscription by mail here');
    const limited = this.limit(request);
    if (limited) return limited;
    const { email: [typed = ''] = [], services = [] } = await readForm(request, MOST_BODY_BYTES);
    const chosen = [...new Set(services.map(composed))];
    const refuse = (error: string): Promise<Snapshot> =>
      this.page({ step: 'form', email: typed, chosen, error }, 400);
    const email = readAddress(typed);
    if (!email) return refuse('Enter one mail address, such as name@example.com.');
    if (!chosen.every((id) => site.hasService(id)))
      return refuse('One of the chosen services is no longer listed. Check your choice.');

    const keys = chosen.length > 0 ? store.targets.withIds(chosen).map(({ key }) => key) : null;
    await store.writeInTurn(() => requestSubscription(store, email, keys, Date.now()));
    return this.renderer.subscribed();
  }

  async confirm(request: IncomingMessage, token: string): Promise<Snapshot> {
    const { store } = this;
    const limited = this.limit(request);
    if (limited) return limited;
    const isPost = request.method === 'POST';
    const subscriber = isPost
      ? await store.writeInTurn(() => confirmSubscription(store, token, Date.now()))
      : awaitingConfirmation(store, token, Date.now());
    if (!subscriber) return this.page({ step: 'expired' }, 404);
    return this.page(
      { step: isPost ? 'confirmed' : 'confirm', services: choiceInWords(store, subscriber.askedKeys) },
      200,
    );
  }

  /** It answers without credentials, so its pages load nothing and tell nothing of the status. */
  async unsubscribe(request: IncomingMessage, token: string): Promise<Snapshot> {
    const { store } = this;
    if (!TOKEN.test(token))
      throw new ApiError(404, 'not_found', 'This link is not complete. Copy all of it from the mail.');
    const subscriber = store.subscribers.by('token', token);
    if (subscriber && request.method !== 'POST') {
      const form =
        '<form method="post"><button name="List-Unsubscribe" value="One-Click">Unsubscribe</button></form>';
      return plain(
        plainPage(
          200,
          'Stop status updates?',
          'Your address will be deleted, and you will get no more mail.',
          form,
        ),
      );
    }
    if (subscriber) await store.writeInTurn(() => store.subscribers.remove(subscriber.id));
    return plain(
      plainPage(200, 'You are unsubscribed', 'Your address is deleted, and you will get no more mail.'),
    );
  }

  private limit(request: IncomingMessage): Snapshot | undefined {
    const client = this.access.addressOf(request);
    const waitSeconds = this.clients.waitSeconds(client);
    if (waitSeconds === 0) return void this.clients.count(client);
    return plain(
      refusal(
        new ApiError(
          429,
          'too_many_requests',
          'Too many requests came from your address. Try again in ten minutes.',
        ),
        false,
      ),
      { 'Retry-After': waitSeconds },
    );
  }

  private page(at: SubscribeStep, status: number): Promise<Snapshot> {
    return this.renderer.show('/subscribe', () => this.site.pages((pages) => pages.subscribe(at)), {
      status,
    });
  }
}
