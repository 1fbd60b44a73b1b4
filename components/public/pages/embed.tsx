'use client';

import type { ReactNode } from 'react';
import { Head } from '@/components/public/head';
import { liveSettings, pageOf } from '@/components/public/shell';
import { PageContext } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { Main } from '@/components/ui/main';
import { StatusIcon } from '@/components/ui/status';
import type { Frame, Rendered } from '@/lib/domain/views/types';

/** A one-line status for an iframe. It only polls, or every visitor of the host site would open an event stream. */
export function EmbedPage({ view }: { view: Rendered<{ frame: Frame }> }): ReactNode {
  const page = pageOf(view);
  const { t, status, headline } = page;
  const line = (shown: Frame['status'], text: string): ReactNode => (
    <Link
      to="/"
      target="_blank"
      className="link flex h-screen items-center gap-2 px-3 text-sm font-medium -outline-offset-2"
    >
      <StatusIcon status={shown} />
      <span className="truncate">{text}</span>
    </Link>
  );
  return (
    <PageContext value={page}>
      <Head title={undefined} />
      <Main className="embedded" live={{ ...liveSettings(page), hasStream: false }}>
        <div id="notices" role="status">
          {line(status, t.text(headline))}
        </div>
      </Main>
      <template id="stale">{line('unknown', t('headline.unknown'))}</template>
    </PageContext>
  );
}
