'use client';

import type { ReactNode } from 'react';
import { IncidentRows } from '@/components/public/incidents';
import { pageOf, Shell } from '@/components/public/shell';
import { usePage } from '@/components/ui/context';
import { ArrowLink, Section } from '@/components/ui/section';
import type { IncidentListView, IncidentView, Rendered } from '@/lib/domain/views/types';

function Months({ incidents }: { incidents: IncidentView[] }): ReactNode {
  const { t, timezone } = usePage();
  const monthOf = ({ startedAt }: IncidentView): string => t.time('month', startedAt, timezone);
  return [...new Set(incidents.map(monthOf))].map((month) => (
    <Section key={month} title={month}>
      <IncidentRows incidents={incidents.filter((incident) => monthOf(incident) === month)} />
    </Section>
  ));
}

export function IncidentListPage({ view }: { view: Rendered<IncidentListView> }): ReactNode {
  const page = pageOf(view);
  const { t } = page;
  const { incidents, older, isFirstPage } = view;
  return (
    <Shell page={page} title={t('incidents.history')}>
      <p className="mb-3 px-0.5">
        <ArrowLink to={isFirstPage ? '/' : '/incidents'} back>
          {t(isFirstPage ? 'site.current' : 'incidents.latest')}
        </ArrowLink>
      </p>
      <h1 className="px-0.5 text-[22px] font-semibold tracking-tight">{t('incidents.history')}</h1>
      <Months incidents={incidents} />
      {incidents.length === 0 && (
        <p className="card text-muted mt-5 px-6 py-12 text-center">
          {t(isFirstPage ? 'incidents.none' : 'incidents.noneOlder')}
        </p>
      )}
      {older !== null && (
        <p className="mt-5 px-0.5 text-end">
          <ArrowLink to={`/incidents?before=${older}`}>{t('incidents.older')}</ArrowLink>
        </p>
      )}
    </Shell>
  );
}
