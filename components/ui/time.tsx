// The server writes times in the page's zone. In a browser, components/client/times.ts rewrites those with `data-form`.
import type { ReactNode } from 'react';
import { isoTime } from '@/lib/base/core/time-format';
import type { Period } from '@/lib/base/core/types';
import { formatTime } from '@/lib/base/i18n/formats';
import { usePage } from './context';

/**
 * `14:21 CET`, with the date unless that is today. `full` always has the date, and `ago` becomes `12 seconds ago`
 * if the script runs to update it. `date` stays in the page's zone, like the bars, and names that zone to a visitor in
 * another one.
 */
export function Moment({
  at,
  form = 'moment',
}: {
  at: number;
  form?: 'moment' | 'full' | 'date' | 'ago';
}): ReactNode {
  const { t, timezone, generatedAt } = usePage();
  return (
    <time dateTime={isoTime(at)} data-form={form}>
      {formatTime(form === 'ago' ? 'moment' : form, at, {
        locale: t.locale,
        zone: timezone,
        now: generatedAt,
      })}
    </time>
  );
}

export function When({ period: { from, to } }: { period: Period }): ReactNode {
  const { t, timezone } = usePage();
  return (
    <time dateTime={isoTime(from)} data-form="full" data-to={to}>
      {t.time('full', from, timezone, to)}
    </time>
  );
}

/** How long something lasted, or had lasted when the data was made. */
export function Lasted({ from, to }: { from: number; to: number | null }): ReactNode {
  const { t, generatedAt } = usePage();
  return t.duration((to ?? generatedAt) - from);
}
