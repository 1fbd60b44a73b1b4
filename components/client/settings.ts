/** The settings that the server passes to the script, as JSON in the `data-settings` attribute of `main`. */
export interface Settings {
  base: string;
  /** `?lang=de` if the visitor has chosen that, and otherwise empty. */
  languageQuery: string;
  locale: string;
  numberLocale: string;
  /** The time zone to show times in. If unset, the visitor's own zone is used. */
  zone?: string;
  /** The zone in which the page counts its days. */
  pageZone: string;
  today: string;
  generatedAt: number;
  /** Missing on pages that are never fetched again, such as forms. */
  live?: {
    refreshMs: number;
    cachedMs: number;
    hasStream: boolean;
    buildId: string;
    revision: string;
    staleTitle: string;
    /** Set in a mirror, whose `base` is relative. */
    mirrorRefreshMs?: number;
  };
}

let parsed: [json: string, settings: Settings] | undefined;

export function settingsOf(root: Document = document): Settings {
  const json = root.querySelector('main')?.dataset.settings ?? '';
  if (parsed?.[0] !== json) parsed = [json, JSON.parse(json) as Settings];
  return parsed[1];
}

export function all<Found extends Element = HTMLElement>(
  selector: string,
  root: ParentNode = document,
): Found[] {
  return [...root.querySelectorAll<Found>(selector)];
}

/** A copy of what the server has put in a template element. */
export function copyOf(id: string, root: Document = document): DocumentFragment {
  return (root.getElementById(id) as HTMLTemplateElement).content.cloneNode(true) as DocumentFragment;
}

/** The address of `path` in the visitor's language. In a mirror it is the file `file`. */
export function addressOf(path: string, file: string): string {
  const { base, languageQuery, live } = settingsOf();
  if (live?.mirrorRefreshMs) return base + languageQuery.replace('?lang=', '/') + file;
  const hasQuery = path.includes('?');
  return base + (hasQuery && languageQuery ? path.replace('?', `${languageQuery}&`) : path + languageQuery);
}

export function get(address: string): Promise<Response> {
  // Do not resolve against the page's full URL: that may contain credentials, which fetch refuses.
  const url = new URL(address, location.origin + location.pathname);
  // A mirror's file server may send no cache headers, so make the browser revalidate.
  return fetch(url, {
    signal: AbortSignal.timeout(10_000),
    cache: settingsOf().live?.mirrorRefreshMs ? 'no-cache' : 'default',
  });
}

/** When a response was sent, by the server's clock. The visitor's clock may be wrong. */
export function dateOf({ headers }: Response): number {
  return Date.parse(headers.get('date') ?? '') + 1000 * Number(headers.get('age'));
}
