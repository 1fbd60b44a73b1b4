// The audience of a text: the pages that it was written for. A change of the config can narrow an audience, but only a
// person who publishes the text can widen it.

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
  const storedAccess = accessIn(audience, id);
  return storedAccess !== undefined && !isMoreOpen(access, storedAccess);
}

/** The audience of an edited text: only the pages that could show the old text, and that the writer had in view. */
export function narrowedTo(audience: StoredAudience, pages: readonly PageIdentity[]): StoredAudience {
  return audienceOf(
    pages.flatMap(({ id, access }) => {
      const storedAccess = accessIn(audience, id);
      return storedAccess ? { id, access: isMoreOpen(access, storedAccess) ? storedAccess : access } : [];
    }),
  );
}

export function widenedTo(audience: StoredAudience, pages: readonly PageIdentity[]): StoredAudience {
  return { ...audience, ...audienceOf(pages.filter((page) => !includesPage(audience, page))) };
}

/** An operator's text, and the pages that show its incident or window without the text. */
export interface HiddenText {
  kind: 'title' | 'update' | 'window';
  /** The id of the incident, the update or the window. */
  id: number;
  text: string;
  pages: string[];
}
