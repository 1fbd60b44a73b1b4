'use client';

import type { ReactNode } from 'react';
import { servicePath } from '@/lib/core/paths';
import { RECENT_DAYS, type GroupView, type HomeView, type ServiceView } from '@/lib/status/views';
import { Banner, LastChecked } from '../banner';
import { Legend } from '../bar-drawing';
import { IncidentRows, OpenIncidents } from '../incidents';
import { Link } from '../link';
import { ArrowLink, Section } from '../section';
import { Shell } from '../shell';
import { StatusLabel } from '../status';
import { UptimeBar, UptimeFigure } from '../uptime-bar';
import { useLive } from '../use-live';
import { Windows } from '../windows';

function ServiceRow({ service }: { service: ServiceView }): ReactNode {
  return (
    <li>
      <div className="mb-2 flex items-start justify-between gap-4">
        <div className="flex min-w-0 flex-wrap items-baseline gap-x-2">
          <h3 className="font-semibold">
            <Link to={servicePath(service.id)} className="link">
              {service.name}
            </Link>
          </h3>
          {service.description && <p className="text-muted text-sm">{service.description}</p>}
        </div>
        <StatusLabel status={service.status} />
      </div>
      <UptimeBar service={service} />
    </li>
  );
}

function Group({ group }: { group: GroupView }): ReactNode {
  const uptime = (
    <p className="text-muted text-sm">
      <UptimeFigure {...group} />
    </p>
  );
  return (
    <Section title={group.name ?? 'Services'} aside={uptime}>
      <ul className="card rows">
        {group.services.map((service) => (
          <ServiceRow key={service.id} service={service} />
        ))}
      </ul>
    </Section>
  );
}

export function HomePage({ initial }: { initial: HomeView }): ReactNode {
  const { view, stale } = useLive(initial);
  const { frame, groups, open, recent, moreRecent } = view;
  const other = open.length + recent.length > 0 ? 'other ' : '';
  const subtitle =
    groups.length > 0
      ? view.isChecked && <LastChecked at={view.checkedAt} />
      : 'They will appear here once they are added.';
  return (
    <Shell frame={frame} stale={stale}>
      <Banner status={frame.status} stale={stale} title={frame.headline} subtitle={subtitle}>
        <OpenIncidents incidents={open} />
      </Banner>
      <Windows windows={view.windows} />
      {groups.length > 0 && (
        <>
          {groups.map((group) => (
            <Group key={group.name ?? ''} group={group} />
          ))}
          <Legend bars={groups.flatMap(({ services }) => services.map(({ days }) => days))} />
          <Section title="Recent incidents" aside={<ArrowLink to="/incidents">Full history</ArrowLink>}>
            <IncidentRows
              incidents={recent}
              note={!moreRecent && `No ${other}incidents in the last ${RECENT_DAYS} days.`}
            />
          </Section>
        </>
      )}
    </Shell>
  );
}
