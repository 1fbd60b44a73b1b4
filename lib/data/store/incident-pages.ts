// Which pages show an incident, and which of its texts a page may show.
import { includesPage, type PageIdentity } from '@/lib/base/core/audience';
import { pagesOf, type StatusPage } from '@/lib/data/config/pages';
import type { IncidentRow } from './incidents';
import type { TxContext } from './tx-context';
import type { UpdateRow } from './updates';

type Titled = Pick<IncidentRow, 'title' | 'titleAudience'>;

export function mayShowTitle({ title, titleAudience }: Titled, page: PageIdentity): boolean {
  return title !== null && includesPage(titleAudience, page);
}

/**
 * The page must be in the update's audience. It must also still show one of the update's services, or be named by the
 * incident.
 */
export function mayShowUpdate(
  { audience, targetKeys, publishedKeys }: UpdateRow,
  { pages }: Pick<IncidentRow, 'pages'>,
  page: PageIdentity,
  shownKeys: { has(key: number): boolean },
): boolean {
  const keys = [...targetKeys, ...(publishedKeys ?? [])];
  return includesPage(audience, page) && (pages?.includes(page.id) || keys.some((key) => shownKeys.has(key)));
}

/**
 * The pages that show a stored incident, unless it is a false alarm. A page without any of the incident's services
 * shows it only if the page may show its title.
 */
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

/** As `pagesOfStored`, plus the named pages that would show the incident if they were allowed to show its title. */
export function pagesMeantFor(
  reading: Pick<TxContext, 'store' | 'config'>,
  incident: IncidentRow,
): StatusPage[] {
  const { pages, title } = incident;
  return pages && title !== null
    ? pagesOf(reading.config).filter(({ id }) => pages.includes(id))
    : pagesOfStored(reading, incident);
}

/** The pages that show any of the targets. Null means all targets. */
export function pagesShowingKeys(
  { store, config }: Pick<TxContext, 'store' | 'config'>,
  targetKeys: readonly number[] | null,
): StatusPage[] {
  const ids = targetKeys && store.targets.withKeys(targetKeys).map(({ id }) => id);
  return pagesOf(config).filter((page) => ids?.some((id) => page.targetIds.has(id)) ?? true);
}
