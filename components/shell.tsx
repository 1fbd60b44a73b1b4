import type { ReactNode } from 'react';
import type { Frame } from '@/lib/status/views';
import { siteTitle } from './format';
import { BaseContext } from './link';
import { COLUMN, Masthead } from './masthead';
import { StatusIcon } from './status';
import { FrameContext, Moment } from './time';

interface Props {
  frame: Frame;
  stale: boolean;
  /** What this page is about, if not the whole. */
  title?: string;
  children: ReactNode;
}

function Notice({ children }: { children: ReactNode }): ReactNode {
  return (
    <p className="card bg-degraded-tint mb-3 flex gap-2.5 px-4 py-3 text-sm sm:px-5.5">
      <StatusIcon status="degraded" size="mt-0.5 size-4" />
      <span>{children}</span>
    </p>
  );
}

/** What surrounds every page, and the tab's title and icon. */
export function Shell({ frame, stale, title, children }: Props): ReactNode {
  const { brand } = frame;
  const status = stale ? 'unknown' : frame.status;
  const tab = [title, stale ? 'Not updating' : frame.headline, siteTitle(brand.name)];
  return (
    <FrameContext value={frame}>
      <title>{tab.filter(Boolean).join(' · ')}</title>
      <meta name="description" content={brand.description ?? 'Current status, uptime and past incidents.'} />
      <link rel="icon" href={(status === 'up' && brand.favicon) || `${brand.base}/icons/${status}.svg`} />
      <Masthead brand={brand} />
      <main className={COLUMN}>
        <div role="status">
          {stale && (
            <Notice>
              <strong className="font-semibold">This page may be out of date.</strong> It has not been able to
              refresh since <Moment at={frame.generatedAt} />.
            </Notice>
          )}
          {!stale && !frame.monitoring && (
            <Notice>
              <strong className="font-semibold">This page may be out of date.</strong> Our monitoring is
              interrupted, so what it shows is stale.
            </Notice>
          )}
        </div>
        <BaseContext value={brand.base}>{children}</BaseContext>
      </main>
      <footer className={`${COLUMN} text-muted flex justify-between gap-4 pt-9 pb-10 text-sm`}>
        <p>Days are counted in {frame.timezone.replaceAll('_', ' ')}</p>
        <a href={`${brand.base}/api/v1/status`} className="quiet-link">
          API
        </a>
      </footer>
    </FrameContext>
  );
}
