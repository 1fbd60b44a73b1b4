'use client';

import type { ReactNode } from 'react';
import { Banner, LastChecked } from '@/components/public/banner';
import { Calendar, IncidentsByDay } from '@/components/public/calendar';
import { IncidentRows, OpenIncidents } from '@/components/public/incidents';
import { pageOf, Shell } from '@/components/public/shell';
import { EarlierBars, Legend, UptimeBar } from '@/components/public/uptime-bar';
import { Windows } from '@/components/public/windows';
import { usePage } from '@/components/ui/context';
import { Latency } from '@/components/ui/latency';
import { Link } from '@/components/ui/link';
import { ArrowLink, Figures, Section } from '@/components/ui/section';
import { STATUS_LOOKS } from '@/components/ui/status';
import { Values } from '@/components/ui/values';
import { dayPath } from '@/lib/base/core/paths';
import { IMPACTS } from '@/lib/base/core/types';
import {
  BAR_DAYS,
  type DayView,
  type ServicePageView,
  type UptimeView,
  type Rendered,
} from '@/lib/domain/views/types';

/** A table of what the bar's tooltips say, for visitors who cannot use tooltips. */
function ProblemDays({ id, days }: { id: string; days: DayView[] }): ReactNode {
  const { t } = usePage();
  const length = (ms: number): string => (ms > 0 ? t.duration(ms) : '–');
  const hasPartial = days.some(({ partialMs }) => partialMs > 0);
  // With partial outages there is no room on a phone for a column that stays empty.
  const columns = IMPACTS.filter((impact) =>
    hasPartial ? days.some((day) => day[`${impact}Ms`] > 0) : impact !== 'partial',
  );
  return (
    <details className="text-sm">
      <summary className="disclosure">{t('day.problems', { count: days.length, total: BAR_DAYS })}</summary>
      <div className="overflow-x-auto">
        <table className="mt-3 w-full text-end tabular-nums wrap-normal max-sm:text-[13px] **:[th,td]:py-1 **:[th,td]:not-first:ps-3 **:[th]:font-normal">
          <thead
            className={`text-muted text-[13px] hyphens-auto ${columns.length > 2 ? '' : 'wrap-anywhere'}`}
          >
            <tr>
              <th className="text-start">{t('day.column')}</th>
              {columns.map((impact) => (
                <th key={impact}>{t(`status.${impact}`)}</th>
              ))}
              <th>{t('uptime.title')}</th>
            </tr>
          </thead>
          <tbody>
            {days.map((day) => (
              <tr key={day.date}>
                <th scope="row" className="text-start">
                  <Link to={dayPath(id, day.date)} className="underline underline-offset-3">
                    {t.date('date', day.date)}
                  </Link>
                </th>
                {columns.map((impact) => (
                  <td key={impact}>{length(day[`${impact}Ms`])}</td>
                ))}
                <td className="whitespace-nowrap">{t.percent(day.uptime)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </details>
  );
}

function Uptime({ percent, observedMs }: UptimeView): ReactNode {
  const { t } = usePage();
  return (
    <>
      {t.percent(percent)}
      {observedMs && (
        <span className="text-muted block text-[13px] font-normal">
          {' '}
          {t('uptime.observed', { duration: t.duration(observedMs, true) })}
        </span>
      )}
    </>
  );
}

export function ServicePage({ view }: { view: Rendered<ServicePageView> }): ReactNode {
  const page = pageOf(view);
  const { t } = page;
  const { service, uptime, partial, problemDays, incidents } = view;
  const { shownValue } = service;
  const subtitle = (
    <>
      <strong className={`font-medium ${STATUS_LOOKS[service.status].text}`}>
        {t(`status.${service.status}`)}
      </strong>
      {service.status !== 'paused' && !page.mirrorRefreshMs && (
        <>
          {' · '}
          {view.isChecked ? <LastChecked at={view.checkedAt} /> : t('checked.manual')}
        </>
      )}
    </>
  );
  const fullHistory = <ArrowLink to="/incidents">{t('incidents.full')}</ArrowLink>;
  const ranges = ['24h', '7d', '30d', '90d'] as const;
  return (
    <Shell page={page} title={service.name}>
      <p className="mb-3 px-0.5">
        <ArrowLink to="/" back>
          {t('services.all')}
        </ArrowLink>
      </p>
      <Banner status={service.status} title={service.name} subtitle={subtitle}>
        <OpenIncidents incidents={view.open} />
        {service.description && (
          <p className="border-line px-4 py-3.5 text-sm nth-3:border-t sm:px-5.5">{service.description}</p>
        )}
      </Banner>
      <Windows windows={view.windows} />
      <Section id="uptime" title={t('uptime.title')}>
        <div className="card rows">
          <Figures
            className="grid-cols-2 sm:grid-cols-4"
            stats={ranges.map((range) => [t(`range.${range}`), <Uptime key={range} {...uptime[range]} />])}
          />
          <div>
            <UptimeBar bar={service} />
            <EarlierBars service={service} />
          </div>
          {partial.ms > 0 && (
            <p className="text-muted text-sm">
              {t('uptime.weighted', {
                count: BAR_DAYS,
                counted: t.duration(partial.countedMs),
                duration: t.duration(partial.ms),
              })}
            </p>
          )}
          {problemDays.length > 0 && <ProblemDays id={service.id} days={problemDays} />}
        </div>
        <Legend bars={[service.days]} />
      </Section>
      {view.values && shownValue && (
        <Values
          title={shownValue.label}
          chart={view.values}
          unit={shownValue.unit}
          value={shownValue.value}
        />
      )}
      {view.latency && <Latency latency={view.latency} />}
      <Calendar calendar={view.calendar} objective={view.objective} />
      {view.isMonthChosen ? (
        <IncidentsByDay calendar={view.calendar} aside={fullHistory} />
      ) : (
        <Section id="incidents" title={t('incidents.title')} aside={fullHistory}>
          <IncidentRows incidents={incidents} note={incidents.length === 0 && t('incidents.none')} />
        </Section>
      )}
    </Shell>
  );
}
