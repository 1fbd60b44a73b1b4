import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { Link, withParameter } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { STATUS_LOOKS, StatusIcon } from '@/components/ui/status';
import { DAY_MS } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import { isoTime } from '@/lib/base/core/time-format';
import type { Translator } from '@/lib/base/i18n/translator';
import type { CalendarView, MonthView } from '@/lib/domain/views/types';
import { DAY_LOOKS } from './day-looks';
import { IncidentRows } from './incidents';
import { uptimeInWords } from './uptime-bar';

type Day = CalendarView['days'][number];

/** A Monday. */
const WEEK_START = Date.parse('2024-01-01');

function verdictOf(t: Translator, { objectives: { met, total } }: MonthView): string | null {
  if (total === 0) return null;
  return total > 1
    ? t('history.objectivesMet', { count: met, total })
    : t(met ? 'history.met' : 'history.missed');
}

/** The first day of the week, where 0 is Monday. Node 20 has the getter `weekInfo`, and later versions a method. */
function firstWeekday(language: string): number {
  type WeekInfo = { firstDay: number };
  const locale = new Intl.Locale(language) as Intl.Locale & {
    getWeekInfo?: () => WeekInfo;
    weekInfo?: WeekInfo;
  };
  return ((locale.getWeekInfo?.() ?? locale.weekInfo)?.firstDay ?? 1) - 1;
}

function DayCell({ day: { date, kind, incidents } }: { day: Day }): ReactNode {
  const { t, path } = usePage();
  const box = 'flex h-11 items-center justify-center gap-1 rounded-md max-sm:flex-col max-sm:gap-0';
  const number = Number(date.slice(8));
  if (kind === null) return <span className={`${box} text-muted`}>{number}</span>;
  const { status } = DAY_LOOKS[kind];
  const label = t('label.value', { name: t.date('day', date), value: t(`day.${kind}`) });
  const className = `${box} ${STATUS_LOOKS[status].tint} ${STATUS_LOOKS[status].text}`;
  const content = (
    <>
      {number}
      {kind !== 'up' && kind !== 'unknown' && <StatusIcon status={status} size="size-3.5" />}
    </>
  );
  return incidents.length > 0 ? (
    <Link
      to={withParameter(`${path}#day-${date}`, 'month', date.slice(0, 7))}
      aria-label={label}
      title={label}
      className={`${className} font-semibold underline underline-offset-3`}
    >
      {content}
    </Link>
  ) : (
    <span
      id={`day-${date}`}
      role="img"
      aria-label={label}
      title={label}
      className={`${className} outline-accent scroll-mt-32 target:outline-2`}
    >
      {content}
    </span>
  );
}

function DayGrid({ days }: { days: Day[] }): ReactNode {
  const { t } = usePage();
  const first = firstWeekday(t.locale);
  const blanks = ((Date.parse(days[0]?.date ?? '') - WEEK_START) / DAY_MS - first + 7 * 10_000) % 7;
  return (
    <div className="grid grid-cols-7 gap-1 text-sm tabular-nums">
      {Array.from({ length: 7 }, (_, index) => (
        <span key={index} aria-hidden className="text-muted truncate pb-1 text-center text-xs">
          {t.date('shortWeekday', isoTime(WEEK_START + (first + index) * DAY_MS))}
        </span>
      ))}
      {Array.from({ length: blanks }, (_, index) => (
        <span key={index} />
      ))}
      {days.map((day) => (
        <DayCell key={day.date} day={day} />
      ))}
    </div>
  );
}

function Months({ calendar: { months, shown } }: { calendar: CalendarView }): ReactNode {
  const { t, path } = usePage();
  const years = [...groupBy(months, ({ month }) => month.slice(0, 4))].reverse();
  return (
    <nav aria-label={t('history.months')} className="space-y-3">
      {years.map(([year, all]) => (
        <div key={year}>
          <p className="text-muted mb-1 text-[13px]">{t.date('year', year)}</p>
          <div className="grid grid-cols-3 gap-1 sm:grid-cols-6">
            {all.map((each) => {
              const { month, uptime, objectives } = each;
              const verdict = verdictOf(t, each);
              return (
                <Link
                  key={month}
                  to={withParameter(`${path}#calendar`, 'month', month)}
                  aria-current={month === shown.month ? 'date' : undefined}
                  data-in-place=""
                  className="border-line hover:border-idle aria-[current]:border-ink rounded-lg border px-2.5 py-1.5 text-[13px]"
                >
                  <span className="text-muted flex items-center justify-between gap-1">
                    {t.date('shortMonth', month)}
                    {verdict && (
                      <span role="img" aria-label={verdict} title={verdict}>
                        <StatusIcon
                          status={objectives.met === objectives.total ? 'up' : 'down'}
                          size="size-3"
                        />
                      </span>
                    )}
                  </span>{' '}
                  <span className="font-semibold tabular-nums">{t.percent(uptime.percent)}</span>
                </Link>
              );
            })}
          </div>
        </div>
      ))}
    </nav>
  );
}

/** A grid of one month's days, with links to every month below it. */
export function Calendar({
  calendar,
  objective = null,
}: {
  calendar: CalendarView;
  objective?: number | null;
}): ReactNode {
  const { t } = usePage();
  const { shown, days, months } = calendar;
  const facts = [
    uptimeInWords(t, shown.uptime),
    objective !== null && t('history.objectiveIs', { percent: t.percent(objective) }),
    verdictOf(t, shown),
  ];
  return (
    <Section
      id="calendar"
      title={t.date('month', shown.month)}
      aside={<p className="text-muted text-sm">{facts.filter(Boolean).join(' · ')}</p>}
    >
      <div className="card rows">
        <DayGrid days={days} />
        {months.some(({ month }) => month !== shown.month) && <Months calendar={calendar} />}
      </div>
    </Section>
  );
}

/** The month's incidents, grouped by day. The calendar's days link here. */
export function IncidentsByDay({
  calendar: { shown, days },
  aside,
}: {
  calendar: CalendarView;
  aside: ReactNode;
}): ReactNode {
  const { t } = usePage();
  const daysWithIncidents = days.filter(({ incidents }) => incidents.length > 0).reverse();
  return (
    <Section
      id="incidents"
      title={t('history.incidents', { month: t.date('month', shown.month) })}
      aside={aside}
    >
      {daysWithIncidents.map(({ date, incidents }) => (
        <div key={date} id={`day-${date}`} className="mb-4 scroll-mt-4 target:*:border-accent">
          <p className="text-muted mb-1.5 px-0.5 text-sm">{t.date('day', date)}</p>
          <IncidentRows incidents={incidents} />
        </div>
      ))}
      {daysWithIncidents.length === 0 && <IncidentRows incidents={[]} note={t('history.noIncidents')} />}
    </Section>
  );
}
