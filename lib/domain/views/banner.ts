import { isImpact } from '@/lib/base/core/levels';
import { overallStatus } from '@/lib/base/core/overall';
import type { Status } from '@/lib/base/core/types';
import { headline } from '@/lib/base/i18n/headline';
import { phrase, type Phrase } from '@/lib/base/i18n/text';
import { openIncidents } from './incidents';
import type { StatusReader } from './reader';

export interface Banner {
  status: Status;
  headline: Phrase[];
}

/** A failing service decides the banner. If none is failing, an open incident still keeps it from being green. */
function readBanner({ store, now, page, services, worker, t }: StatusReader): Banner {
  const shown = services.filter(({ target }) => page.targetIds.has(target.id));
  const status = overallStatus(shown, worker.healthy);
  if (isImpact(status)) return { status, headline: headline(shown, status) };

  const byKey = new Map(shown.flatMap((service) => (service.row ? [[service.row.key, service]] : [])));
  const open = openIncidents({ store, now, audience: 'public', scope: page, byKey }, Infinity);
  if (!open[0]) return { status, headline: headline(shown, status) };
  return {
    status: 'degraded',
    headline:
      open.length === 1
        ? phrase('headline.incident', { title: t.text(open[0].title) })
        : phrase('headline.incidents', { count: open.length }),
  };
}

const banners = new WeakMap<StatusReader, Banner>();

/** The banner covers only the page's own targets and incidents, even for admins. */
export function bannerOf(reader: StatusReader): Banner {
  const banner = banners.get(reader) ?? readBanner(reader);
  banners.set(reader, banner);
  return banner;
}
