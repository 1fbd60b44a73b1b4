import { siteUrl } from '@/lib/data/config/sections/server';
import { EventStreams } from '@/lib/routes/api/events';
import { inboundRoute } from '@/lib/routes/api/inbound';
import { Pings } from '@/lib/routes/api/pings';
import { Verifier } from '@/lib/routes/auth/verifier';
import { withBodyFrom } from '@/lib/routes/http/body';
import { PageAddresses } from '@/lib/routes/http/page-addresses';
import type { Answer, ForwardedRequest, FrontCalls } from '@/lib/routes/http/protocol';
import type { Route } from '@/lib/routes/http/route';
import { signUpThrottle } from '@/lib/routes/subscribing/routes';
import { PageRouter, type Shared } from './page-router';

interface RouterParts extends Pick<Shared, 'adminService' | 'app' | 'sessionSalt' | 'log' | 'pool'> {
  front: FrontCalls;
  /** For routers that follow each other, and must share their count of wrong passwords. */
  verifier?: Verifier;
}

/** Takes each request that the main thread forwards, and gives it to the router of the page that it is for. */
export class Router {
  private readonly front: FrontCalls;
  private readonly shared: Shared;
  private readonly main: PageRouter;
  private otherPages: PageRouter[] = [];
  /** Undefined while there is only the default page. */
  private addresses: PageAddresses<PageRouter> | undefined;

  constructor({ front, ...parts }: RouterParts) {
    this.front = front;
    this.shared = {
      ...parts,
      verifier: parts.verifier ?? new Verifier(parts.log),
      pings: new Pings(parts.adminService),
      inbound: inboundRoute(parts.adminService),
      signUps: signUpThrottle(),
      streams: new EventStreams(front),
    };
    this.main = new PageRouter(parts.adminService.site, this.shared);
    this.configureOtherPages();
  }

  /** The routes of the default page, which has every route. */
  get routes(): readonly Route[] {
    return this.main.routes;
  }

  /** Called after the site has taken a new config. */
  reconfigure(): void {
    this.main.reconfigure();
    this.configureOtherPages();
    this.shared.pings.reconfigure();
    this.shared.pool.checkVersions();
    this.front.dropAnswers();
  }

  warmUp(): Promise<void> {
    return this.main.warmUp();
  }

  stop(): void {
    for (const router of [this.main, ...this.otherPages]) router.stop();
  }

  async answer(request: ForwardedRequest): Promise<Answer> {
    return (await this.routerFor(request).answer(withBodyFrom(this.front, request))) ?? this.answer(request);
  }

  /** Whether a copy of the database is enough to answer the request. */
  isPlainRead(request: ForwardedRequest): boolean {
    return this.routerFor(request).isPlainRead(request);
  }

  noteClosedStream(requestId: number): void {
    this.shared.streams.forget(requestId);
  }

  private routerFor(request: ForwardedRequest): PageRouter {
    const forwardedHosts = this.shared.verifier.addresses.forwardedHosts(request);
    return this.addresses?.find(request.headers.host, request.url ?? '/', forwardedHosts) ?? this.main;
  }

  private configureOtherPages(): void {
    const before = this.otherPages;
    this.otherPages = this.main.site
      .all()
      .slice(1)
      .map((site) => {
        const kept = before.find(
          (router) => router.site === site && Boolean(router.login) === (site.page.access === 'login'),
        );
        kept?.reconfigure();
        return kept ?? new PageRouter(site, this.shared);
      });
    for (const router of before) if (!this.otherPages.includes(router)) router.stop();
    const withUrl = (router: PageRouter): [string, PageRouter] => [
      siteUrl(router.site.config.server),
      router,
    ];
    this.addresses =
      this.otherPages.length > 0
        ? new PageAddresses([withUrl(this.main), ...this.otherPages.map(withUrl)])
        : undefined;
  }
}
