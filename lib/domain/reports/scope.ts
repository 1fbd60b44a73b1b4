// Which targets a report includes, and from which page's point of view.
import { composed, oneLine } from '@/lib/base/core/text';
import { hintFor } from '@/lib/base/fields/suggest';
import type { Config } from '@/lib/data/config/config';
import { pagesOf, type StatusPage } from '@/lib/data/config/pages';
import type { TargetRow } from '@/lib/data/store/targets';
import { refuse, type ReportRequest } from './request';

export type ReportPage = Pick<StatusPage, 'id' | 'access' | 'targetIds'>;

/** The default page, and then the other public ones. A report marks as private what none of them shows. */
export type OpenPages = readonly [ReportPage, ...ReportPage[]];

export interface Viewpoint {
  /** The page whose incidents, text and figures are reported. Undefined for the admins' view. */
  scope: ReportPage | undefined;
  /** Absent where `scope` is one of the open pages, so that nothing is private. */
  openPages?: OpenPages;
}

type Scopes = Map<TargetRow, ReportPage | undefined>;

export function openPagesOf(config: Config): OpenPages {
  const [defaultPage, ...further] = pagesOf(config);
  return [defaultPage, ...further.filter(({ access }) => access === 'public')];
}

function namedTargets(all: readonly TargetRow[], ids: readonly string[]): TargetRow[] {
  const byId = new Map(all.map((row) => [row.id, row]));
  return [...new Set(ids.map(composed))].map((id) => {
    const row = byId.get(id);
    if (!row) throw refuse(`No target has the id "${oneLine(id, 200)}". ${hintFor(id, [...byId.keys()])}`);
    return row;
  });
}

function isOn(page: ReportPage, { id, removedAt }: TargetRow): boolean {
  return removedAt === null && page.targetIds.has(id);
}

/** The report's targets in order, each with the page from which it is seen. Undefined means the admins' view. */
export function scopesOf(
  all: readonly TargetRow[],
  { targets: ids, publicOnly, withPrivate, format }: ReportRequest,
  page: ReportPage | undefined,
  openPages: OpenPages,
): Scopes {
  const [defaultPage] = openPages;
  const known = page ? all.filter((row) => isOn(page, row)) : all;
  const named = namedTargets(known, ids);
  const asked = named.length > 0 ? named : known;
  const seenAs = (scope: ReportPage | undefined, rows: readonly TargetRow[]): Scopes =>
    new Map(rows.map((row) => [row, scope]));

  if (page) return seenAs(page, publicOnly ? asked.filter((row) => row.public) : asked);
  // The HTML is the format that gets sent to customers, so it has nothing private unless that was asked for.
  const isForCustomers = format === 'html' && !withPrivate && named.every((row) => row.public);
  if (!publicOnly && !isForCustomers) return seenAs(undefined, asked);
  if (publicOnly || named.length === 0) {
    const shown = asked.filter((row) => isOn(defaultPage, row));
    return seenAs(defaultPage, shown);
  }
  return new Map(named.map((row) => [row, openPages.find((open) => isOn(open, row)) ?? defaultPage]));
}

export function viewpointOf(scope: ReportPage | undefined, openPages: OpenPages): Viewpoint {
  return openPages.some(({ id }) => id === scope?.id) ? { scope } : { scope, openPages };
}

/** Whether a detail about a target is private: `isShownOn` is false for every open page that has the target. */
export function isPrivate(
  { openPages }: Viewpoint,
  target: TargetRow,
  isShownOn: (page: ReportPage) => boolean,
): boolean {
  return openPages?.every((page) => !isOn(page, target) || !isShownOn(page)) ?? false;
}
