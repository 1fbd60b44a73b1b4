import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { DAY_MS } from '@/lib/base/core/duration';
import type { DayKind } from '@/lib/base/core/timeline';
import { formatAgo, formatToday } from '@/lib/base/i18n/formats';
import type { Translator } from '@/lib/base/i18n/translator';
import {
  BAR_DAYS,
  DAY_LETTERS,
  PHONE_BAR_DAYS,
  type BarView,
  type ServiceView,
  type UptimeView,
} from '@/lib/domain/views/types';
import { BAR_HEIGHT, DAY_KINDS, DAY_LOOKS, DAY_PITCH, pathOf } from './day-looks';

/** The legend explains these only where a bar has them. */
const RARE_KINDS: DayKind[] = ['partial', 'maintenance'];

export function barLabel(t: Translator, { name, days }: { name: string; days: string }): string {
  const counts = DAY_KINDS.flatMap((kind) => {
    const count = days.split(DAY_LETTERS[kind]).length - 1;
    return count > 0 ? t('bar.count', { kind: t(`day.${kind}`), count }) : [];
  });
  return t.sentences([t('bar.label', { name, count: BAR_DAYS }), ...counts]);
}

export function uptimeInWords(t: Translator, { percent, observedMs }: UptimeView): string {
  if (percent === null) return t.percent(null);
  return t(observedMs ? 'uptime.partial' : 'uptime.figure', {
    percent: t.percent(percent),
    duration: t.duration(observedMs ?? 0, true),
  });
}

/** A figure for 30 days on a phone, and for 90 elsewhere. */
function ByWidth({ phone, wide }: { phone: string; wide: string }): ReactNode {
  return (
    <>
      <span className="sm:hidden">{phone}</span>
      <span className="max-sm:hidden">{wide}</span>
    </>
  );
}

export function UptimeFigure({ uptime90, uptime30 }: BarView): ReactNode {
  const { t } = usePage();
  return <ByWidth phone={uptimeInWords(t, uptime30)} wide={uptimeInWords(t, uptime90)} />;
}

/** The drawing is always as wide as all the days. Days that overflow the bar on the left are cut off. */
function Days({ days, first }: { days: string; first: number }): ReactNode {
  return (
    <svg
      viewBox={`${first * DAY_PITCH} 0 ${BAR_DAYS * DAY_PITCH} ${BAR_HEIGHT}`}
      preserveAspectRatio="none"
      aria-hidden
    >
      {DAY_KINDS.filter((kind) => days.includes(DAY_LETTERS[kind])).map((kind) => (
        <path key={kind} d={pathOf(days, kind)} className={DAY_LOOKS[kind].colour} />
      ))}
    </svg>
  );
}

/**
 * The days of a service or a group, oldest on the left in every language. components/client/bars.ts makes a service's
 * bar a slider.
 */
export function UptimeBar({ bar }: { bar: BarView & { name: string; id?: string } }): ReactNode {
  const { t } = usePage();
  const ago = (days: number): string => formatAgo(days * DAY_MS, t.locale);
  return (
    <div dir="ltr" className="relative col-span-full">
      <div role="img" aria-label={barLabel(t, bar)} data-bar={bar.id} className="bar">
        <Days days={bar.days} first={0} />
      </div>
      <div className="bar-caption">
        <span>
          <ByWidth phone={ago(PHONE_BAR_DAYS)} wide={ago(BAR_DAYS)} />
        </span>{' '}
        <span data-uptime="" className="text-ink text-center">
          <UptimeFigure {...bar} />
        </span>{' '}
        <span className="text-right">{formatToday(t.locale)}</span>
      </div>
    </div>
  );
}

/** On a phone, the days that the service's own bar has no room for. */
export function EarlierBars({ service }: { service: ServiceView }): ReactNode {
  const { t } = usePage();
  const ago = (days: number): string => formatAgo(days * DAY_MS, t.locale);
  return [PHONE_BAR_DAYS, 2 * PHONE_BAR_DAYS].map((daysBack) => (
    <div key={daysBack} dir="ltr" className="relative mt-4 sm:hidden">
      <div
        role="img"
        aria-label={`${ago(daysBack + PHONE_BAR_DAYS)} – ${ago(daysBack)}`}
        data-bar={service.id}
        data-days-back={daysBack}
        className="bar"
      >
        <Days days={service.days} first={-daysBack} />
      </div>
      <div className="bar-caption">
        <span>{ago(daysBack + PHONE_BAR_DAYS)}</span> <span />{' '}
        <span className="text-right">{ago(daysBack)}</span>
      </div>
    </div>
  ));
}

export function Legend({ bars }: { bars: string[] }): ReactNode {
  const { t } = usePage();
  const isListed = (kind: DayKind): boolean =>
    !RARE_KINDS.includes(kind) || bars.some((days) => days.includes(DAY_LETTERS[kind]));
  return (
    <ul
      aria-label={t('bar.legend')}
      className="text-muted mt-3 flex flex-wrap gap-x-4 gap-y-1 px-0.5 text-[13px]"
    >
      {DAY_KINDS.filter(isListed).map((kind) => {
        const { colour, height } = DAY_LOOKS[kind];
        return (
          <li key={kind} data-legend={colour} className="flex items-baseline gap-1.5">
            <svg viewBox="0 0 18 34" aria-hidden className={`h-3.5 translate-y-px fill-current ${colour}`}>
              <rect y={BAR_HEIGHT - height} width="18" height={height} rx="5" />
            </svg>
            {t(`day.${kind}`)}
          </li>
        );
      })}
    </ul>
  );
}
