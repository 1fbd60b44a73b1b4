// What the browser's scripts show. The scripts have no catalogue, so they get translated text.
import { MINUTE_MS } from '@/lib/base/core/duration';
import { isImpact } from '@/lib/base/core/levels';
import { incidentPath } from '@/lib/base/core/paths';
import type { Translator } from '@/lib/base/i18n/translator';
import { bannerOf } from './banner';
import { openIncidents } from './incidents';
import type { StatusReader } from './reader';
import type { BannerView, DayTooltip, DayView } from './types';
import { windowsAhead } from './windows';

/** How long a banner stays valid, on top of the time that a cache may keep it. */
const BANNER_LIFE_MS = 5 * MINUTE_MS;

const MAX_IN_KEY = 20;

export function dayTooltip(t: Translator, day: DayView): DayTooltip {
  const {
    date,
    kind,
    downMs,
    partialMs,
    degradedMs,
    maintenanceMs,
    unknownMs,
    uptime,
    incidents,
    moreIncidents,
  } = day;
  const lengths = [
    ['down', downMs],
    ['partial', partialMs],
    ['degraded', degradedMs],
    ['maintenance', maintenanceMs],
  ] as const;
  const lines: DayTooltip['lines'] = lengths.flatMap(([status, ms]) =>
    ms > 0 ? { status, label: t(`status.${status}`), value: t.duration(ms) } : [],
  );
  if (lines.length === 0)
    lines.push({ status: kind === 'up' ? 'up' : 'unknown', label: t(`day.${kind}`), value: '' });
  if (kind !== 'unknown' && unknownMs >= MINUTE_MS)
    lines.push({ status: 'unknown', label: t('status.unknown'), value: t.duration(unknownMs) });
  if (uptime !== null) lines.push({ label: t('uptime.title'), value: t.percent(uptime) });
  return {
    heading: t.date('day', date),
    lines,
    incidents: incidents.map(({ id, title }) => ({ path: incidentPath(id), title: t.text(title) })),
    ...(moreIncidents > 0 && { more: t('day.more', { count: moreIncidents }) }),
  };
}

/** If the only open incident has an operator's title, the banner shows that in place of the automatic headline. */
export function bannerView(reader: StatusReader): BannerView {
  const { t, config, now } = reader;
  const { status, headline } = bannerOf(reader);
  const open = openIncidents(reader, MAX_IN_KEY);
  const [incident, ...others] = open;
  const running = windowsAhead(reader).filter((window) => window.status === 'in_progress');
  const isTrouble = isImpact(status) || status === 'maintenance';
  const isTitled =
    incident !== undefined &&
    others.length === 0 &&
    typeof incident.title === 'string' &&
    status !== 'maintenance';
  return {
    text: isTrouble ? t.text(isTitled ? incident.title : headline) : null,
    status,
    link: isTitled ? incidentPath(incident.id) : '/',
    linkText: t('embed.open'),
    dismissText: t('embed.dismiss'),
    language: t.language,
    direction: t.direction,
    key: JSON.stringify([
      status,
      open.map(({ id, affectedSince }) => [id, affectedSince]),
      running.map(({ row }) => row.id),
    ]),
    expiresAt: now + 2 * config.page.cdn_cache_ms + BANNER_LIFE_MS,
  };
}
