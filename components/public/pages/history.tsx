'use client';

import type { ReactNode } from 'react';
import { Calendar, IncidentsByDay } from '@/components/public/calendar';
import { pageOf, Shell } from '@/components/public/shell';
import { usePage } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { ArrowLink, Section } from '@/components/ui/section';
import { StatusIcon } from '@/components/ui/status';
import { servicePath } from '@/lib/base/core/paths';
import type { HistoryView, Rendered } from '@/lib/domain/views/types';

function Services({ view: { services, calendar } }: { view: HistoryView }): ReactNode {
  const { t } = usePage();
  const hasObjectives = services.some(({ objective }) => objective !== null);
  return (
    <Section id="services" title={t('services.title')}>
      <div className="card px-4 py-2 sm:px-5.5">
        <table className="w-full text-end text-sm tabular-nums **:[th,td]:py-2 **:[th]:font-normal">
          <thead className="text-muted text-[13px]">
            <tr>
              <th className="text-start">{t('history.service')}</th>
              <th className="ps-3">{t('uptime.title')}</th>
              {hasObjectives && <th className="ps-3">{t('history.objective')}</th>}
            </tr>
          </thead>
          <tbody>
            {services.map(({ id, name, uptime: { percent, observedMs }, objective, isMet }) => (
              <tr key={id} data-key={id} className="border-line border-t align-top">
                <th scope="row" className="text-start">
                  <Link
                    to={`${servicePath(id)}?month=${calendar.shown.month}#calendar`}
                    className="link font-medium"
                  >
                    {name}
                  </Link>
                </th>
                <td className="ps-3 whitespace-nowrap">
                  {t.percent(percent)}
                  {observedMs && (
                    <span className="hint block">
                      {' '}
                      {t('uptime.observed', { duration: t.duration(observedMs, true) })}
                    </span>
                  )}
                </td>
                {hasObjectives && (
                  <td className="ps-3 whitespace-nowrap">
                    {objective === null ? '–' : t.percent(objective)}
                    {isMet !== null && (
                      <span
                        role="img"
                        aria-label={t(isMet ? 'history.met' : 'history.missed')}
                        className="ms-1.5 inline-block align-[-2px]"
                      >
                        <StatusIcon status={isMet ? 'up' : 'down'} size="size-3.5" />
                      </span>
                    )}
                  </td>
                )}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Section>
  );
}

export function HistoryPage({ view }: { view: Rendered<HistoryView> }): ReactNode {
  const page = pageOf(view);
  const { t } = page;
  return (
    <Shell page={page} title={t('history.title')}>
      <p className="mb-3 px-0.5">
        <ArrowLink to="/" back>
          {t('site.current')}
        </ArrowLink>
      </p>
      <h1 className="px-0.5 text-[22px] font-semibold tracking-tight">{t('history.title')}</h1>
      <Calendar calendar={view.calendar} />
      <IncidentsByDay
        calendar={view.calendar}
        aside={<ArrowLink to="/incidents">{t('incidents.full')}</ArrowLink>}
      />
      {view.services.length > 0 && <Services view={view} />}
    </Shell>
  );
}
