import type { ReactNode } from 'react';
import { Message, usePage } from '@/components/ui/context';
import { STATUS_LOOKS, StatusIcon } from '@/components/ui/status';
import { Moment } from '@/components/ui/time';
import type { Status } from '@/lib/base/core/types';

interface Props {
  status: Status;
  title: string;
  subtitle: ReactNode;
  children?: ReactNode;
}

/** The status banner. It turns grey when the status may be out of date. */
export function Banner({ status, title, subtitle, children }: Props): ReactNode {
  const { mirrorRefreshMs } = usePage();
  return (
    <div id="banner" className="card overflow-hidden">
      <div
        className={`stale:bg-idle-tint flex items-center gap-3.5 px-4 py-5 sm:px-5.5 ${STATUS_LOOKS[status].tint}`}
      >
        <StatusIcon status={status} size="size-7.5 stale:grayscale" />
        <div className="min-w-0">
          <h1
            aria-live="polite"
            className="text-xl leading-tight font-semibold tracking-tight sm:text-[22px]"
          >
            {title}
          </h1>
          <p className="text-muted mt-0.5 text-sm">{subtitle}</p>
          {mirrorRefreshMs && <CopiedAt className="mt-1 text-sm font-medium" />}
        </div>
      </div>
      {children}
    </div>
  );
}

/** Says when a mirror was written, since its readers may have no script to warn them that it is old. */
export function CopiedAt({ className }: { className: string }): ReactNode {
  const { generatedAt } = usePage();
  return (
    <p className={className}>
      <Message id="stale.copy" values={{ time: <Moment at={generatedAt} form="full" /> }} />
    </p>
  );
}

export function LastChecked({ at }: { at: number | null }): ReactNode {
  const { t } = usePage();
  return at === null ? (
    t('checked.never')
  ) : (
    <Message id="checked.last" values={{ time: <Moment at={at} form="ago" /> }} />
  );
}
