/** What the server tells the script, as JSON in the `data-settings` of `main`. */
export interface Settings {
  base: string;
  /** `?lang=de` if the visitor has chosen that, and otherwise empty. */
  languageQuery: string;
  locale: string;
  numberLocale: string;
  /** Only where times are not to be shown in the visitor's own. */
  zone?: string;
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

export function get(path: string): Promise<Response> {
  // Against the origin, since fetch refuses a base URL that has credentials in it.
  return fetch(location.origin + path, { signal: AbortSignal.timeout(10_000) });
}
