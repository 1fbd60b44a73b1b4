// What the visitor's routes for subscribing share.
import { catalogueOf } from '@/lib/base/i18n/languages';
import type { MessageKey } from '@/lib/base/i18n/text';
import type { Store } from '@/lib/data/store/store';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { AdminService } from '@/lib/domain/admin/service';
import type { Language, Site } from '@/lib/domain/views/site';
import type { SubscribeStep } from '@/lib/domain/views/types';
import type { PageRenderer } from '@/lib/routes/http/page-renderer';
import { simplePage, uncached } from '@/lib/routes/http/responses';
import type { Snapshot } from '@/lib/routes/http/snapshot';

export class SubscribingContext {
  readonly store: Store;

  constructor(
    readonly site: Site,
    private readonly adminService: AdminService,
    private readonly renderer: PageRenderer,
  ) {
    this.store = adminService.store;
  }

  /** The whole config, and the present moment. */
  moment(): TxContext {
    return { store: this.store, config: this.adminService.site.config, now: this.site.now() };
  }

  write<Value>(work: (tx: TxContext) => Value): Promise<Value> {
    return this.store.writeConfirmed(() => work(this.moment()));
  }

  /** The keys of the page's services with these ids: null for none, and undefined if one is not listed. */
  keysOf(ids: string[]): number[] | null | undefined {
    if (!ids.every((id) => this.site.hasService(id))) return undefined;
    const keys = this.store.targets.withIds(ids).map(({ key }) => key);
    return ids.length > 0 ? keys.sort((a, b) => a - b) : null;
  }

  page(subscribeStep: SubscribeStep, status: number, language: Language): Promise<Snapshot> {
    return this.renderer.renderPage({ url: '/subscribe', language, subscribeStep }, { status });
  }

  /** A page that is the same for everyone, so that made-up links cost no render. */
  async sharedPage(step: 'sent' | 'expired' | 'unknown', language: Language): Promise<Snapshot> {
    const page = await this.renderer.cachedPage({
      url: `/subscribe?${step}=1`,
      language,
      subscribeStep: { step },
    });
    return step === 'sent' ? page : { ...page, status: 404 };
  }

  refusal({ language }: Language, status: number, reason: MessageKey, headers = {}): Snapshot {
    const { t } = catalogueOf(this.site.config.page, language);
    return uncached(simplePage(t, status, t('error.failed'), t(reason)), headers);
  }
}
