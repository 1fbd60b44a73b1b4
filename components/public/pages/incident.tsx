'use client';

import type { ReactNode } from 'react';
import { Banner } from '@/components/public/banner';
import { Updates } from '@/components/public/incidents';
import { pageOf, Shell } from '@/components/public/shell';
import { usePage } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { ArrowLink, Figures, Section } from '@/components/ui/section';
import { StatusLabel } from '@/components/ui/status';
import { Moment } from '@/components/ui/time';
import { servicePath } from '@/lib/base/core/paths';
import type { IncidentPageView, IncidentView, Rendered } from '@/lib/domain/views/types';

function Services({ title, services }: { title: string; services: IncidentPageView['services'] }): ReactNode {
  const { t, mirrorRefreshMs } = usePage();
  // A mirror's incident page is not rewritten when a service's status changes, so it shows no current status.
  const hasStatus = !mirrorRefreshMs;
  return (
    <Section
      title={title}
      aside={hasStatus && <p className="text-muted text-sm">{t('incident.statusNow')}</p>}
    >
      <ul className="card rows">
        {services.map(({ id, name, status }) => (
          <li key={id} className="flex items-center justify-between gap-4">
            <Link to={servicePath(id)} className="link font-semibold">
              {name}
            </Link>
            {hasStatus && <StatusLabel status={status} />}
          </li>
        ))}
      </ul>
    </Section>
  );
}

function IncidentBanner({ incident }: { incident: IncidentView }): ReactNode {
  const { t, generatedAt } = usePage();
  const { status, impact, startedAt, affectedSince, resolvedAt } = incident;
  const state = resolvedAt === null ? 'ongoing' : status === 'closed' ? 'closedAfter' : 'resolvedAfter';
  const subtitle = t(`incident.${state}`, {
    duration: t.duration((resolvedAt ?? generatedAt) - affectedSince),
  });
  const times: [string, ReactNode][] = [
    [t('incident.began'), <Moment key="began" at={startedAt} form="full" />],
  ];
  if (resolvedAt !== null)
    times.push([t('incident.ended'), <Moment key="ended" at={resolvedAt} form="full" />]);
  return (
    <Banner
      status={resolvedAt === null ? impact : status === 'closed' ? 'unknown' : 'up'}
      title={t.text(incident.title)}
      subtitle={subtitle}
    >
      <Figures className="px-4 py-4 sm:grid-cols-2 sm:px-5.5" stats={times} />
    </Banner>
  );
}

export function IncidentPage({ view }: { view: Rendered<IncidentPageView> }): ReactNode {
  const page = pageOf(view);
  const { t } = page;
  const { incident } = view;
  const title = t.text(incident.title);
  const follow = view.canFollow && (
    <ArrowLink to={`/subscribe?incident=${incident.id}`}>{t('incident.follow')}</ArrowLink>
  );
  return (
    <Shell page={page} title={title}>
      <p className="mb-3 px-0.5">
        <ArrowLink to="/incidents" back>
          {t('incidents.history')}
        </ArrowLink>
      </p>
      {incident.isAnnouncement ? (
        <h1 className="px-0.5 text-[22px] font-semibold tracking-tight">{title}</h1>
      ) : (
        <IncidentBanner incident={incident} />
      )}
      <Section title={t('incident.updates')} aside={follow}>
        <div className="card px-4 py-4 sm:px-5.5">
          <Updates updates={incident.updates} />
        </div>
      </Section>
      {view.services.length > 0 && (
        <Services
          title={t(incident.isAnnouncement ? 'incident.concerns' : 'incident.affected')}
          services={view.services}
        />
      )}
      {view.earlier.length > 0 && <Services title={t('incident.affectedEarlier')} services={view.earlier} />}
    </Shell>
  );
}
