'use client';

import type { ReactNode } from 'react';
import { Banner, LastChecked } from '@/components/public/banner';
import { Group } from '@/components/public/group';
import { IncidentRows, OpenIncidents } from '@/components/public/incidents';
import { Overview } from '@/components/public/overview';
import { pageOf, Shell } from '@/components/public/shell';
import { Legend } from '@/components/public/uptime-bar';
import { Windows } from '@/components/public/windows';
import { ArrowLink, Section } from '@/components/ui/section';
import { RECENT_DAYS, type HomeView, type Rendered } from '@/lib/domain/views/types';

/** With more services than this, the page is an overview. */
const MAX_UNFOLDED = 100;

export function HomePage({ view }: { view: Rendered<HomeView> }): ReactNode {
  const page = pageOf(view);
  const { t } = page;
  const { frame, groups, open, recent, moreRecent } = view;
  const bars = groups.flatMap(({ services }) => services.map(({ days }) => days));
  const none = open.length + recent.length > 0 ? 'incidents.noOtherRecent' : 'incidents.noneRecent';
  const subtitle =
    groups.length > 0 ? view.isChecked && <LastChecked at={view.checkedAt} /> : t('headline.emptyHint');
  return (
    <Shell page={page}>
      <Banner status={frame.status} title={t.text(frame.headline)} subtitle={subtitle}>
        <OpenIncidents incidents={open} />
      </Banner>
      {view.announcements.length > 0 && (
        <section id="announcements" aria-label={t('update.announcement')} className="card mt-3">
          <OpenIncidents incidents={view.announcements} />
        </section>
      )}
      <Windows windows={view.windows} />
      {groups.length > 0 && (
        <>
          {bars.length > MAX_UNFOLDED ? (
            <Overview groups={groups} />
          ) : (
            groups.map((group) => <Group key={group.name ?? ''} group={group} />)
          )}
          <Legend bars={bars} />
          <Section
            id="incidents"
            title={t('incidents.recent')}
            aside={<ArrowLink to="/incidents">{t('incidents.full')}</ArrowLink>}
          >
            <IncidentRows incidents={recent} note={!moreRecent && t(none, { count: RECENT_DAYS })} />
          </Section>
        </>
      )}
    </Shell>
  );
}
