// Whom a text was meant for. The config can narrow that, and only a person who publishes can widen it.

/** From the most closed to the most open. */
export const PAGE_ACCESS = ['login', 'basic_auth', 'public'] as const;
export type PageAccess = (typeof PAGE_ACCESS)[number];

/** The pages by id, each with how open it was at the time. Nobody but admins can read a text whose audience is empty. */
export type StoredAudience = Partial<Record<string, PageAccess>>;

export interface PageIdentity {
  id: string;
  access: PageAccess;
}

export function isMoreOpen(access: PageAccess, than: PageAccess): boolean {
  return PAGE_ACCESS.indexOf(access) > PAGE_ACCESS.indexOf(than);
}

export function audienceOf(pages: readonly PageIdentity[]): StoredAudience {
  return Object.fromEntries(pages.map(({ id, access }) => [id, access]));
}

function accessIn(audience: StoredAudience, pageId: string): PageAccess | undefined {
  return Object.hasOwn(audience, pageId) ? audience[pageId] : undefined;
}

export function includesPage(audience: StoredAudience, { id, access }: PageIdentity): boolean {
  const meant = accessIn(audience, id);
  return meant !== undefined && !isMoreOpen(access, meant);
}

/** For words that replace others: they may reach only those who could read the old ones, and whom the writer had in view. */
export function narrowedTo(audience: StoredAudience, pages: readonly PageIdentity[]): StoredAudience {
  return audienceOf(
    pages.flatMap(({ id, access }) => {
      const meant = accessIn(audience, id);
      return meant ? { id, access: isMoreOpen(access, meant) ? meant : access } : [];
    }),
  );
}

export function widenedTo(audience: StoredAudience, pages: readonly PageIdentity[]): StoredAudience {
  return { ...audience, ...audienceOf(pages.filter((page) => !includesPage(audience, page))) };
}

/** An operator's words, and the pages that show their incident or window without them. */
export interface HiddenText {
  kind: 'title' | 'update' | 'window';
  /** Of the incident, the update or the window. */
  id: number;
  text: string;
  pages: string[];
}
