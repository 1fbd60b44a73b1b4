import type { ReactNode } from 'react';
import type { Settings } from '@/components/client/settings';
import { Message, PageContext, type Page } from '@/components/ui/context';
import { Main } from '@/components/ui/main';
import { Callout } from '@/components/ui/callout';
import { StatusIcon } from '@/components/ui/status';
import { Moment } from '@/components/ui/time';
import { SPAN_STATES } from '@/lib/base/core/types';
import { createTranslator } from '@/lib/base/i18n/translator';
import type { Frame, Rendered } from '@/lib/domain/views/types';
import { Footer } from './footer';
import { Head, tabTitle } from './head';
import { COLUMN, Masthead } from './masthead';

const TOOLTIP_STATUSES = [...SPAN_STATES, 'unknown'] as const;

export function pageOf({ frame, messages, path }: Rendered<{ frame: Frame }>): Page {
  return { ...frame, path, t: createTranslator(frame.language, messages) };
}

/** An event stream would bypass a cache in front of us, so behind such a cache a page only polls. */
export function liveSettings(page: Page, title?: string): NonNullable<Settings['live']> {
  const { t, refreshMs, cachedMs, buildId, revision, mirrorRefreshMs } = page;
  return {
    // A mirror's page must always poll, or it would stay green forever.
    refreshMs: mirrorRefreshMs ? Math.min(refreshMs || Infinity, mirrorRefreshMs) : refreshMs,
    cachedMs: mirrorRefreshMs ? 0 : cachedMs,
    buildId,
    revision,
    hasStream: cachedMs === 0 && !mirrorRefreshMs,
    ...(mirrorRefreshMs && { mirrorRefreshMs }),
    staleTitle: tabTitle(page, title, t('stale.tab')),
  };
}

interface Props {
  page: Page;
  /** The subject of this page. Unset on the home page. */
  title?: string;
  /** False for a page that a refresh would spoil, such as a form. */
  isLive?: boolean;
  /** False for a page that has no address to come back to, such as the answer to a form. */
  offersLanguages?: boolean;
  children: ReactNode;
}

/** What surrounds every page. */
export function Shell({ page, title, isLive = true, offersLanguages = true, children }: Props): ReactNode {
  const { t, monitoring, generatedAt } = page;
  const outdated = (reason: ReactNode): ReactNode => (
    <Callout like="degraded">
      <strong className="font-semibold">{t('stale.title')}</strong> {reason}
    </Callout>
  );
  return (
    <PageContext value={page}>
      <Head title={title} />
      <Masthead />
      <Main className={COLUMN} {...(isLive && { live: liveSettings(page, title) })}>
        <div id="notices" role="status" className="sticky top-2 z-20">
          {!monitoring && outdated(t(page.isUnsaved ? 'stale.unsaved' : 'stale.monitoring'))}
        </div>
        {children}
      </Main>
      <Footer offersLanguages={offersLanguages} />
      <template id="stale">
        {outdated(<Message id="stale.refresh" values={{ time: <Moment at={generatedAt} /> }} />)}
      </template>
      <template id="icons">
        {TOOLTIP_STATUSES.map((status) => (
          <i key={status} data-status={status}>
            <StatusIcon status={status} size="size-3.5" />
          </i>
        ))}
      </template>
    </PageContext>
  );
}
