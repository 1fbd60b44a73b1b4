import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { Markdown } from '@/components/ui/prose';
import { StatusIcon } from '@/components/ui/status';
import { When } from '@/components/ui/time';
import type { WindowView } from '@/lib/domain/views/types';

export function WindowRow({
  window,
  lead,
  children,
}: {
  window: WindowView;
  lead?: string;
  children?: ReactNode;
}): ReactNode {
  const { id, title, running, repeats, affected, html } = window;
  const { t } = usePage();
  return (
    <li id={`maintenance-${id}`} className="flex gap-2.5">
      <StatusIcon status="maintenance" size="mt-0.75 size-4" />
      <div className="min-w-0 grow">
        <p className="flex flex-wrap items-baseline gap-x-2">
          <span>
            <strong className="font-semibold">
              {lead ? `${lead}:` : t(running ? 'maintenance.running' : 'maintenance.planned')}
            </strong>{' '}
            {title}
          </span>{' '}
          <span className="text-muted text-sm">
            <When period={window} />
          </span>
        </p>
        <Markdown html={html} className="mt-0.5 text-sm" />
        <p className="text-muted mt-0.5 text-sm">{t.text([...affected, ...(repeats ?? [])])}</p>
        {children}
      </div>
    </li>
  );
}

export function Windows({ windows }: { windows: WindowView[] }): ReactNode {
  const { t } = usePage();
  if (windows.length === 0) return null;
  return (
    <ul id="maintenance" aria-label={t('maintenance.title')} className="card rows mt-3">
      {windows.map((window) => (
        <WindowRow key={window.id} window={window} />
      ))}
    </ul>
  );
}
