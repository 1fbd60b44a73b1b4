import type { IncomingMessage, ServerResponse } from 'node:http';
import { AdminService } from '@/lib/admin/service';
import { Pings } from '@/lib/api/pings';
import { Verifier } from '@/lib/auth/verifier';
import { siteUrl } from '@/lib/config/sections/server';
import type { Log } from '@/lib/core/log';
import { signUpThrottle } from '@/lib/subscribers/routes';
import { CachePool } from './cache/snapshot-cache';
import { limitSilence } from './http/limits';
import { PageAddresses } from './http/page-addresses';
import type { Route } from './http/route';
import { PageRouter, type Shared } from './page-router';
import type { App } from './renderer';

/** Every request starts here, and goes to the router of the page that it is for. */
export class Router {
  private readonly shared: Shared;
  private readonly main: PageRouter;
  private further: PageRouter[] = [];
  /** Undefined while there is only the default page. */
  private addresses: PageAddresses<PageRouter> | undefined;

  constructor(adminService: AdminService, app: App, sessionSalt: string, log: Log, pool = new CachePool()) {
    this.shared = {
      ...{ adminService, app, sessionSalt, log, pool },
      verifier: new Verifier(log),
      pings: new Pings(adminService),
      signUps: signUpThrottle(),
      streams: new Map(),
    };
    this.main = new PageRouter(adminService.site, this.shared);
    this.configureFurther();
  }

  /** Those of the default page, which has them all. */
  get routes(): readonly Route[] {
    return this.main.routes;
  }

  /** Called after the site has taken a new config. */
  reconfigure(): void {
    this.main.reconfigure();
    this.configureFurther();
    this.shared.pings.reconfigure();
    this.shared.pool.changes++;
  }

  async warmUp(): Promise<this> {
    await this.main.warmUp();
    return this;
  }

  stop(): void {
    for (const router of [this.main, ...this.further]) router.stop();
  }

  handle(request: IncomingMessage, response: ServerResponse): void {
    const forwardedHosts = this.shared.verifier.addresses.forwardedHosts(request);
    const router =
      this.addresses?.find(request.headers.host, request.url ?? '/', forwardedHosts) ?? this.main;
    router.handle(request, response);
    limitSilence(response);
  }

  private configureFurther(): void {
    const before = this.further;
    this.further = this.main.site
      .all()
      .slice(1)
      .map((site) => {
        const kept = before.find(
          (router) => router.site === site && Boolean(router.login) === (site.page.access === 'login'),
        );
        kept?.reconfigure();
        return kept ?? new PageRouter(site, this.shared);
      });
    for (const router of before) if (!this.further.includes(router)) router.stop();
    const withUrl = (router: PageRouter): [string, PageRouter] => [
      siteUrl(router.site.config.server),
      router,
    ];
    this.addresses =
      this.further.length > 0
        ? new PageAddresses([withUrl(this.main), ...this.further.map(withUrl)])
        : undefined;
  }
}
