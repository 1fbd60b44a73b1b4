import { randomUUID } from 'node:crypto';
import { Sessions } from '@/lib/auth/sessions';
import { pagesOf } from '@/lib/config/pages';
import { basePathOf } from '@/lib/config/sections/server';
import { hasSubscribers } from '@/lib/config/sections/subscribers';
import { FILE_FIELD } from '@/lib/server/http/body';
import type { PageRenderer } from '@/lib/server/http/page-renderer';
import { redirect } from '@/lib/server/http/responses';
import type { Snapshot } from '@/lib/server/http/snapshot';
import type { ConsolePage, ConsoleView, FormValues } from '@/lib/views/console-types';
import { Site } from '@/lib/views/site';
import { HOME, type ConsoleRequest, type Feedback } from './request';
import { pageItem } from './rows';

export function withoutFile({ [FILE_FIELD]: file, ...others }: FormValues): FormValues {
  return others;
}

/** Renders the console's pages and redirects, under one status page's address. */
export class Responder {
  constructor(
    protected readonly site: Site,
    protected readonly sessions: Sessions,
    protected readonly renderer: PageRenderer,
  ) {}

  page(
    { session, address, formValues }: ConsoleRequest,
    content: ConsolePage,
    { status = 200, error = null, done = null, preview = null }: Feedback,
  ): Promise<Snapshot> {
    const { site } = this;
    const form = {
      path: address,
      csrf: this.sessions.tokenOf(session),
      nonce: randomUUID(),
      user: session.principal ?? null,
      formValues: withoutFile(formValues),
      mailsSubscribers: hasSubscribers(site.config.subscribers),
      pages: session.principal && site.config.pages.length > 0 ? pagesOf(site.config).map(pageItem) : [],
    };
    const view = (): ConsoleView => ({
      frame: site.pages((pages) => pages.frame(), { language: 'en', isChosen: false }),
      content,
      form,
      error,
      done,
      preview,
    });
    return this.renderer.renderPage(HOME, view, {
      status,
      isConsole: true,
      urgent: Boolean(session.principal),
      headers: session.cookie ? { 'Set-Cookie': session.cookie } : {},
    });
  }

  redirectTo(address: string, cookie?: string): Snapshot {
    return redirect(
      basePathOf(this.site.config.server.public_url) + address,
      cookie ? { 'Set-Cookie': cookie } : {},
    );
  }
}
