import { randomUUID } from 'node:crypto';
import { pagesOf } from '@/lib/data/config/pages';
import { basePathOf } from '@/lib/data/config/sections/server';
import { hasSubscribers } from '@/lib/data/config/sections/subscribers';
import type { ConsoleShellView, FormState, FormValues } from '@/lib/domain/views/console-types';
import type { Site } from '@/lib/domain/views/site';
import type { Sessions } from '@/lib/routes/auth/sessions';
import { FILE_FIELD } from '@/lib/routes/http/body';
import type { PageRenderer } from '@/lib/routes/http/page-renderer';
import { redirect } from '@/lib/routes/http/responses';
import type { Snapshot } from '@/lib/routes/http/snapshot';
import type { ConsolePage, ConsoleRequest, Feedback } from './request';
import { pageItem } from './rows';
import { tabsFor } from './screens';

const NOTHING_UNDER_WAY = { jobs: [], draftCount: 0 };
const ENGLISH = { language: 'en', isChosen: false };

export function withoutFile({ [FILE_FIELD]: file, ...others }: FormValues): FormValues {
  return others;
}

/** Renders the console's pages and redirects, under one status page's address. */
export class Responder {
  constructor(
    protected readonly site: Site,
    protected readonly sessions: Sessions,
    protected readonly renderer: PageRenderer,
    private readonly underWay: () => Pick<ConsoleShellView, 'jobs' | 'draftCount'> = () => NOTHING_UNDER_WAY,
  ) {}

  page(
    { session, address, formValues }: ConsoleRequest,
    { url, isLive = false, load }: ConsolePage,
    { status = 200, error = null, done = null, preview = null, question = null, fieldErrors = {} }: Feedback,
  ): Promise<Snapshot> {
    const { config } = this.site;
    const { principal } = session;
    const form: FormState = {
      path: address,
      csrf: this.sessions.tokenOf(session),
      nonce: randomUUID(),
      user: principal ?? null,
      formValues: withoutFile(formValues),
      fieldErrors,
      mailsSubscribers: hasSubscribers(config.subscribers),
      needsApproval: config.incidents.approval,
      pages: principal && config.pages.length > 0 ? pagesOf(config).map(pageItem) : [],
    };
    const shell = {
      form,
      tabs: tabsFor(principal?.role, config),
      ...(principal ? this.underWay() : NOTHING_UNDER_WAY),
      error,
      done,
      preview,
      question,
      isLive: isLive && Object.keys(formValues).length === 0,
    };
    return this.renderer.renderPage(
      { url, language: ENGLISH, console: { shell, loadScreen: async () => load() } },
      {
        status,
        reader: principal ? 'operator' : 'login',
        headers: session.cookie ? { 'Set-Cookie': session.cookie } : {},
      },
    );
  }

  redirectTo(address: string, cookie?: string): Snapshot {
    return redirect(
      basePathOf(this.site.config.server.public_url) + address,
      cookie ? { 'Set-Cookie': cookie } : {},
    );
  }
}
