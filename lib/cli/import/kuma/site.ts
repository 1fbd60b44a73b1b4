// What Uptime Kuma shows beside its monitors: status pages, incidents and maintenance.
import { DAY_MS, SECOND_MS, writeDuration } from '@/lib/base/core/duration';
import { oneLine } from '@/lib/base/core/text';
import { MAX_TITLE_LENGTH } from '@/lib/base/fields/window';
import { entryOf, Unsupported, type Entry, type PastIncident } from '@/lib/cli/import/import-plan';
import { isPlausible } from '@/lib/cli/import/past';
import { textOf, type SourceDatabase, type SourceRow } from '@/lib/cli/import/source';
import { timeOf } from './history';

interface KumaPage {
  row: SourceRow;
  id: string;
  /** The heading under which visitors saw each monitor, in the page's order. */
  headings: Map<unknown, string>;
}

/** The names of the monitors with these ids. */
export type NamesOf = (ids: unknown[]) => string[];

/** The status pages that are published and have no password. */
export function publishedPages(source: SourceDatabase): KumaPage[] {
  const byWeight = (a: SourceRow, b: SourceRow): number => Number(a.weight) - Number(b.weight);
  const groups = source.table('group').sort(byWeight);
  const places = source.table('monitor_group').sort(byWeight);
  return source
    .table('status_page')
    .filter(({ published, password }) => published !== 0 && !password)
    .map((row) => {
      const own = groups.filter((each) => each.status_page_id === row.id && each.public !== 0);
      const shown = own.flatMap((group) =>
        places
          .filter(({ group_id }) => group_id === group.id)
          .map(({ monitor_id }) => [monitor_id, textOf(group.name).trim()] as const),
      );
      return {
        row,
        id: textOf(row.slug).replace(/^(default)?$/, `page-${row.id}`),
        headings: new Map(shown),
      };
    });
}

/** The page keeps its Kuma domain or, if it has none, its path. */
export function pageEntry(source: SourceDatabase, { row, id, headings }: KumaPage, namesOf: NamesOf): Entry {
  const [domain, ...others] = source
    .table('status_page_cname')
    .filter(({ status_page_id }) => status_page_id === row.id);
  return entryOf(`Status page "${textOf(row.title)}"`, (note) => {
    if (others.length > 0) note(`it has only its first domain, ${domain?.domain}`);
    return {
      id,
      public_url: domain ? `https://${domain.domain}` : `/status/${textOf(row.slug) || id}`,
      brand_name: textOf(row.title).trim() || undefined,
      description: textOf(row.description).trim() || undefined,
      show: { targets: namesOf([...headings.keys()]) },
    };
  });
}

/** Kuma's incidents are notes at the top of a page, and say nothing of its monitors. */
export function incidentsOf(source: SourceDatabase, pages: readonly KumaPage[]): PastIncident[] {
  return source.table('incident').flatMap((row) => {
    const page = pages.find((each) => each.row.id === row.status_page_id);
    const startedAt = timeOf(row.created_date);
    if (!page || !isPlausible(startedAt)) return [];
    const resolvedAt = row.pin && row.active ? null : Math.max(startedAt, timeOf(row.last_updated_date) || 0);
    const update = {
      at: resolvedAt ?? startedAt,
      status: resolvedAt ? 'resolved' : 'identified',
      message: textOf(row.content),
    } as const;
    const title = oneLine(textOf(row.title), MAX_TITLE_LENGTH) || 'Incident';
    return {
      sourceId: `kuma ${row.id} ${startedAt}`,
      title,
      startedAt,
      resolvedAt,
      updates: [update],
      impacts: [],
      page: page.id,
    };
  });
}

/** Only current and future maintenance. Past maintenance is imported with the history. */
export function maintenanceOf(source: SourceDatabase, namesOf: NamesOf, now: number): Entry[] {
  const links = source.table('monitor_maintenance');
  // A window's dates are in its own time zone, which is less than a day from UTC.
  const isOver = ({ end_date }: SourceRow): boolean => timeOf(end_date) < now - DAY_MS;
  return source
    .table('maintenance')
    .filter((row) => row.strategy === 'manual' || !isOver(row))
    .map((row) =>
      entryOf(`Maintenance "${textOf(row.title)}"`, (note) => {
        const { strategy, start_date, end_date, cron, duration, interval_day, timezone } = row;
        if (row.active === 0) throw new Unsupported('it is paused');
        if (strategy === 'manual')
          throw new Unsupported('it has no times. Start it in the console when you need it');
        if (strategy === 'recurring-interval' && Number(interval_day) > 1)
          throw new Unsupported(`it repeats every ${interval_day} days, which a cron schedule cannot say`);
        if (strategy !== 'single' && (end_date || timeOf(start_date) > now))
          note(
            `it repeats from now on and without an end, not from ${start_date ?? 'now'} to ${end_date ?? 'no end'}`,
          );
        const time = /^(\d+):(\d+)/.exec(textOf(row.start_time));
        const schedule =
          strategy === 'recurring-interval' && time ? `${Number(time[2])} ${Number(time[1])} * * *` : cron;
        return {
          title: textOf(row.title),
          message: textOf(row.description).trim() || undefined,
          targets: namesOf(
            links
              .filter(({ maintenance_id }) => maintenance_id === row.id)
              .map(({ monitor_id }) => monitor_id),
          ),
          ...(strategy === 'single'
            ? { starts_at: textOf(start_date).slice(0, 16), ends_at: textOf(end_date).slice(0, 16) }
            : { schedule, duration: writeDuration((Number(duration) || 0) * SECOND_MS) }),
          timezone: timezone && timezone !== 'SAME_AS_SERVER' ? timezone : undefined,
          notify: false,
        };
      }),
    );
}
