import { LEVELS } from '@/lib/base/core/levels';
import { oneLine } from '@/lib/base/core/text';
import { isoTime } from '@/lib/base/core/time-format';
import { scantlyObservedMs, sumTotals, uptimeOf } from '@/lib/base/core/timeline';
import type { Status } from '@/lib/base/core/types';
import { loadPackage } from '@/lib/base/host/packages';
import { formatUnit } from '@/lib/base/i18n/formats';
import { bannerOf } from '@/lib/domain/views/banner';
import type { StatusReader } from '@/lib/domain/views/reader';
import type { Deferred } from './feeds';

const MAX_LABEL_LENGTH = 60;

const JOINED_LETTERS = /[\p{Script=Arabic}\p{Script=Devanagari}]/u;

function badge(label: string, look: { message: string; color: string }): Deferred {
  return async () => {
    const { makeBadge } = loadPackage('badge-maker');
    const svg = makeBadge({ label: oneLine(label, MAX_LABEL_LENGTH), ...look });
    return {
      type: 'image/svg+xml; charset=utf-8',
      // A badge fits its text by spacing the letters, which would pull joined ones apart.
      text: JOINED_LETTERS.test(svg) ? svg.replace(/textLength="\d+"/g, 'unicode-bidi="plaintext"') : svg,
    };
  };
}

/** Badges are written in lower case, except where the case is part of the spelling. */
function badgeCase({ t }: StatusReader, text: string): string {
  return /^de\b/.test(t.language) ? text : text.toLocaleLowerCase(t.language);
}

/** The status badge of one target, or of the whole page if `id` is empty. */
export function statusBadge(reader: StatusReader, id: string): Deferred {
  const { t } = reader;
  const { name, status } = id ? reader.get(id) : { name: t('badge.status'), status: bannerOf(reader).status };
  return badge(name, { message: badgeCase(reader, t(`status.${status}`)), color: LEVELS[status].colour });
}

function statusOfUptime(uptime: number | null): Status {
  if (uptime === null) return 'unknown';
  if (uptime >= 99.9) return 'up';
  if (uptime >= 99) return 'degraded';
  return 'down';
}

/** `isDated` is for a mirror, where the figure may be hours old. */
export function uptimeBadge(reader: StatusReader, id: string, days: number, isDated: boolean): Deferred {
  const { t } = reader;
  const totals = sumTotals(reader.history(reader.get(id), days).totals);
  const uptime = uptimeOf(totals);
  const observedMs = scantlyObservedMs(totals);
  const percent = badgeCase(reader, t.percent(uptime));
  const message = observedMs
    ? t('badge.partial', { percent, duration: t.duration(observedMs, true) })
    : percent;
  const label = t('badge.uptime', { days: formatUnit(days, 'day', t.numberLocale, 'narrow') });
  const hour = `${isoTime(reader.now).slice(0, 13).replace('T', ' ')}:00 UTC`;
  return badge(isDated ? `${label}, ${hour}` : label, {
    message,
    color: LEVELS[statusOfUptime(uptime)].colour,
  });
}
