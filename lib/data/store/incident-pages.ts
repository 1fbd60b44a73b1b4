// Where an incident shows, and which of its words a page may show.
import { includesPage, type PageIdentity } from '@/lib/base/core/audience';
import { pagesOf, type StatusPage } from '@/lib/data/config/pages';
import type { IncidentRow } from './incidents';
import type { TxContext } from './tx-context';
import type { UpdateRow } from './updates';

type Titled = Pick<IncidentRow, 'title' | 'titleAudience'>;

export function mayShowTitle({ title, titleAudience }: Titled, page: PageIdentity): boolean {
  return title !== null && includesPage(titleAudience, page);
}

/** Besides its audience, the page must still show one of its services, or be named by the incident. */
export function mayShowUpdate(
  { audience, targetKeys, publishedKeys }: UpdateRow,
  { pages }: Pick<IncidentRow, 'pages'>,
  page: PageIdentity,
  shownKeys: { has(key: number): boolean },
): boolean {
  const keys = [...targetKeys, ...(publishedKeys ?? [])];
  return includesPage(audience, page) && (pages?.includes(page.id) || keys.some((key) => shownKeys.has(key)));
}

/** Where a stored incident shows, unless it is a false alarm. On a page without any of its services, it needs its title. */
export function pagesOfStored(
  { store, config }: Pick<TxContext, 'store' | 'config'>,
  incident: IncidentRow,
): StatusPage[] {
  const targetIds = store.incidents.targetIdsOf(incident.id);
  return pagesOf(config).filter((page) => {
    const hasService = targetIds.some((id) => page.targetIds.has(id));
    if (!incident.pages) return hasService;
    return incident.pages.includes(page.id) && (hasService || mayShowTitle(incident, page));
  });
}

/** As `pagesOfStored`, and also the named pages that would show it if they had its title. */
export function pagesMeantFor(
  reading: Pick<TxContext, 'store' | 'config'>,
  incident: IncidentRow,
): StatusPage[] {
  const { pages, title } = incident;
  return pages && title !== null
    ? pagesOf(reading.config).filter(({ id }) => pages.includes(id))
    : pagesOfStored(reading, incident);
}

/** Those that show any of the targets. Null stands for all targets. */
export function pagesShowingKeys(
  { store, config }: Pick<TxContext, 'store' | 'config'>,
  targetKeys: readonly number[] | null,
): StatusPage[] {
  const ids = targetKeys && store.targets.withKeys(targetKeys).map(({ id }) => id);
  return pagesOf(config).filter((page) => ids?.some((id) => page.targetIds.has(id)) ?? true);
}
